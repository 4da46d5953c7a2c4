from tradex_cli.main import main

main()
