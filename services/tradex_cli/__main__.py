import sys

from tradex_cli.launching.serving import serve_unless_flagged

serve_unless_flagged(sys.argv[1:])

from tradex_cli.main import main  # noqa: E402

main()
