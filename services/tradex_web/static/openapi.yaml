# The service gives this out as /api/openapi.json. tests/web/test_openapi.py holds it to the routes and their answers.
openapi: 3.1.0
info:
  title: TradeX
  version: "2"
  description: |
    Prices, quantities and amounts are decimal strings. Times named `time_ns` are nanoseconds since 1970.

    The exchange judges an order's values, and a rejection is not an HTTP error: the answer is 200, and the order has the
    `status` `rejected` and a `reason`. A parameter or field that a route does not take is refused with 400.

    Later releases may add fields to an answer. The WebSocket `/api/stream` carries reports and market data as they
    happen, and is described in the manual's `docs/stream.md`.
  license: {name: MIT, identifier: MIT}
servers: [{url: /}]
tags:
  - {name: Orders}
  - {name: Account}
  - {name: Market}
  - {name: Files, description: A file runs in a private exchange. Nothing reaches the live market}

paths:
  /api/orders:
    post:
      operationId: placeOrder
      summary: Place an order
      tags: [Orders]
      security: &key [{key: []}]
      parameters: [&idempotency {$ref: "#/components/parameters/IdempotencyKey"}]
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/NewOrder"}
            example: {symbol: AAPL, side: buy, quantity: "100", price: "189.50"}
      responses: &outcome
        "200":
          description: The order as it now stands, and the reports that the request caused
          content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}
          links:
            get: {operationId: getOrder, parameters: &order_id {id: "$response.body#/order/order_id"}}
            amend: {operationId: amendOrder, parameters: *order_id}
            cancel: {operationId: cancelOrder, parameters: *order_id}
        4XX: &refused {$ref: "#/components/responses/Refused"}
        5XX: &unavailable {$ref: "#/components/responses/Unavailable"}
    get:
      operationId: listOrders
      summary: List the account's orders, newest first
      tags: [Orders]
      security: *key
      parameters:
        - &symbol_filter {name: symbol, in: query, schema: {type: string}, example: AAPL}
        - &side_filter {name: side, in: query, schema: {$ref: "#/components/schemas/Side"}}
        - &order_filter {name: order_id, in: query, schema: {type: integer, minimum: 0}}
        - &client_filter {name: client_order_id, in: query, schema: {type: string, minLength: 1}}
        - name: status
          in: query
          description: By default `open`, or `all` if an ID names the order
          schema: {type: string, enum: [open, filled, cancelled, rejected, all]}
        - {name: limit, in: query, schema: {type: integer, minimum: 0, maximum: 10000, default: 1000}}
      responses:
        "200":
          description: The orders, and the `total` that match
          content:
            application/json:
              schema:
                type: object
                required: [orders, total]
                properties:
                  orders: {type: array, items: {$ref: "#/components/schemas/Order"}}
                  total: {type: integer}
                  complete: &complete {type: boolean, description: False if older entries may be missing}
        4XX: *refused
        5XX: *unavailable
    delete:
      operationId: cancelOrders
      summary: Cancel the order with a client order ID, or else every order that matches
      tags: [Orders]
      security: *key
      parameters:
        - *idempotency
        - *client_filter
        - *symbol_filter
        - {name: side, in: query, description: "`buy` or `sell`", schema: {type: string}}
      responses:
        "200":
          description: With a `client_order_id` it also has the `order` and the `reports`
          content:
            application/json:
              schema:
                type: object
                required: [cancelled, reason]
                properties:
                  cancelled: {type: array, items: {type: integer, format: int64}, description: Order IDs}
                  reason: {type: string, description: "Why the request was rejected, or else empty"}
                  hint: {type: string, description: Says that `side` was given with a `client_order_id`}
                  order: {$ref: "#/components/schemas/Order"}
                  reports: {type: array, items: {$ref: "#/components/schemas/Report"}}
        4XX: *refused
        5XX: *unavailable

  /api/orders/{id}:
    parameters: [{name: id, in: path, required: true, description: The `order_id`, schema: {type: integer}, example: 1}]
    get:
      operationId: getOrder
      summary: Look an order up, open or finished
      tags: [Orders]
      security: *key
      responses:
        "200":
          description: The order as it now stands
          content:
            application/json:
              schema: {type: object, required: [order], properties: {order: {$ref: "#/components/schemas/Order"}}}
        4XX: *refused
        5XX: *unavailable
    patch:
      operationId: amendOrder
      summary: Amend an order
      tags: [Orders]
      security: *key
      parameters: [*idempotency]
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Amendment"}
            example: {price: "189.40"}
      responses: *outcome
    delete:
      operationId: cancelOrder
      summary: Cancel an order
      tags: [Orders]
      security: *key
      parameters: [*idempotency]
      responses: *outcome

  /api/fills:
    get:
      operationId: listFills
      summary: List the account's recent fills, newest first
      tags: [Account]
      security: *key
      parameters:
        - *symbol_filter
        - *side_filter
        - *order_filter
        - *client_filter
        - {name: limit, in: query, schema: {type: integer, minimum: 0, maximum: 10000, default: 200}}
      responses:
        "200":
          description: The fills, and the `total` that match
          content:
            application/json:
              schema:
                type: object
                required: [fills, total, complete]
                properties:
                  fills: {type: array, items: {$ref: "#/components/schemas/Report"}}
                  total: {type: integer}
                  complete: *complete
        4XX: *refused
        5XX: *unavailable

  /api/positions:
    get:
      operationId: listPositions
      summary: List the positions that are not flat
      tags: [Account]
      security: *key
      parameters: [*symbol_filter]
      responses:
        "200":
          description: By symbol. A short position is below 0
          content:
            application/json:
              schema:
                type: object
                required: [positions]
                properties:
                  positions: {type: object, additionalProperties: &decimal {$ref: "#/components/schemas/Decimal"}}
        4XX: *refused
        5XX: *unavailable

  /api/balances:
    get:
      operationId: listBalances
      summary: List the balances
      tags: [Account]
      security: *key
      responses:
        "200":
          description: By asset
          content:
            application/json:
              schema:
                type: object
                required: [balances]
                properties:
                  balances: {type: object, additionalProperties: {$ref: "#/components/schemas/Balance"}}
        4XX: *refused
        5XX: *unavailable

  /api/pnl:
    get:
      operationId: listPnl
      summary: List the average price, profit and fees in each instrument that the account has traded
      tags: [Account]
      security: *key
      parameters: [*symbol_filter]
      responses:
        "200":
          description: By symbol
          content:
            application/json:
              schema:
                type: object
                required: [pnl]
                properties:
                  pnl: {type: object, additionalProperties: {$ref: "#/components/schemas/Pnl"}}
        4XX: *refused
        5XX: *unavailable

  /api/status:
    get:
      operationId: getStatus
      summary: Show the services, the latency and the schedule
      tags: [Market]
      responses:
        "200":
          description: The exchange's state, and what this visitor may do
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
        4XX: *refused

  /api/instruments:
    get:
      operationId: listInstruments
      summary: List the instruments
      tags: [Market]
      parameters: [*symbol_filter]
      responses:
        "200":
          description: Up to half a second old, or older with over 500 symbols
          content:
            application/json:
              schema:
                type: object
                required: [instruments]
                properties:
                  instruments: {type: array, items: {$ref: "#/components/schemas/Instrument"}}
        4XX: *refused
        5XX: *unavailable

  /api/depth:
    get:
      operationId: getDepth
      summary: Show an instrument's book, phase and the day's figures
      tags: [Market]
      parameters:
        - &symbol {name: symbol, in: query, required: true, schema: {type: string}, example: AAPL}
        - {name: levels, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 20}}
      responses:
        "200":
          description: Each side from its best price
          content: {application/json: {schema: {$ref: "#/components/schemas/Depth"}}}
        4XX: *refused
        5XX: *unavailable

  /api/trades:
    get:
      operationId: listTrades
      summary: List an instrument's last 100 trades, oldest first
      tags: [Market]
      parameters:
        - *symbol
        - {name: limit, in: query, schema: {type: integer, minimum: 1, default: 100}}
      responses:
        "200":
          description: The trades
          content:
            application/json:
              schema:
                type: object
                required: [trades]
                properties:
                  trades: {type: array, items: {$ref: "#/components/schemas/Trade"}}
        4XX: *refused
        5XX: *unavailable

  /api/candles:
    get:
      operationId: listCandles
      summary: List an instrument's last 500 candles, oldest first
      tags: [Market]
      parameters:
        - *symbol
        - name: interval
          in: query
          description: In seconds
          schema: {type: integer, enum: [1, 5, 15, 60, 300, 3600], default: 60}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, default: 500}}
      responses:
        "200":
          description: An interval without a trade has no candle
          content:
            application/json:
              schema:
                type: object
                required: [candles]
                properties:
                  candles:
                    type: array
                    items:
                      type: array
                      description: The start in seconds since 1970, then open, high, low, close and volume
                      items: {type: [integer, string]}
                      minItems: 6
                      maxItems: 6
        4XX: *refused
        5XX: *unavailable

  /api/preview:
    post:
      operationId: previewFile
      summary: Show an order file's first 100 rows as they are understood
      description: &local A visitor who is not local needs an account's key
      tags: [Files]
      security: &optional_key [{}, {key: []}]
      requestBody: &upload
        required: true
        content: {multipart/form-data: {schema: {$ref: "#/components/schemas/Upload"}}}
      responses:
        "200":
          description: The rows, the `lines` of the file that they are on, and the file's `total` of rows
          content:
            application/json:
              schema:
                type: object
                required: [columns, rows, lines, total, warnings]
                properties:
                  columns: &texts {type: array, items: {type: string}}
                  rows: {type: array, items: *texts}
                  lines: {type: array, items: {type: integer}}
                  total: {type: integer}
                  warnings: *texts
        4XX: *refused
        5XX: *unavailable

  /api/process:
    post:
      operationId: runFile
      summary: Run an order file
      description: *local
      tags: [Files]
      security: *optional_key
      requestBody: *upload
      responses:
        "200":
          description: The counts and the report's first page. It sets the cookie that the other pages and the download need
          content:
            application/json:
              schema: {allOf: [{$ref: "#/components/schemas/Summary"}, {$ref: "#/components/schemas/ReportPage"}]}
        4XX: *refused
        5XX: *unavailable

  /api/report:
    get:
      operationId: getReportPage
      summary: Show a page of the report that the cookie names
      tags: [Files]
      parameters:
        - {name: offset, in: query, schema: {type: integer, minimum: 0, maximum: 4294967296, default: 0}}
        - {name: limit, in: query, schema: {type: integer, minimum: 0, maximum: 1000, default: 200}}
        - {name: status, in: query, schema: {type: string, enum: ["", New, Fill, PFill, Reject, Cancel, Amend, Trigger]}}
        - &run {name: run, in: query, description: Refused if a later run has replaced this one, schema: {type: string}}
      responses:
        "200":
          description: The page
          content: {application/json: {schema: {$ref: "#/components/schemas/ReportPage"}}}
        4XX: *refused

  /api/download:
    get:
      operationId: downloadReport
      summary: Download the report that the cookie names
      tags: [Files]
      parameters: [*run]
      responses:
        "200": {description: The whole report, content: {text/csv: {schema: {type: string}}}}
        4XX: *refused

components:
  securitySchemes:
    key: {type: http, scheme: bearer, description: "An account's key. Where the demo allows it, `demo:alice` or `demo:bob`"}

  parameters:
    IdempotencyKey:
      name: Idempotency-Key
      in: header
      description: >-
        1 to 255 printable ASCII characters. A request is carried out once for each key, and a repeat gets the first
        answer. Another request with the same key is refused with 422
      schema: {type: string, pattern: "^[ -~]{1,255}$"}

  responses:
    Refused:
      description: >-
        400: it cannot be read. 401: the key is missing or wrong. 403: Host or Origin is not allowed. 404: there is no such
        symbol, order or report. 410: the exchange can no longer tell. 422: the Idempotency-Key was used for another request.
        408, 413, 415 and 429: a limit is reached
      content: &error
        application/json:
          schema: {type: object, required: [error], properties: {error: {type: string, description: The cause}}}
    Unavailable:
      description: >-
        503 and 507: a service or the disk cannot be reached, and no order was sent. 504: there was no answer in time, and
        the request may still be carried out
      content: *error

  schemas:
    Decimal: {type: string, pattern: "^-?[0-9]+(\\.[0-9]+)?$", examples: ["189.50"]}
    OptionalDecimal: {type: [string, "null"], pattern: "^-?[0-9]+(\\.[0-9]+)?$"}
    Time: {type: integer, format: int64, description: Nanoseconds since 1970}
    Side: {type: string, enum: [buy, sell]}
    OptionalSide: {type: [string, "null"], enum: [buy, sell, null]}
    Phase: {type: string, enum: [open, halted, auction, closed, delisted]}
    Number:
      description: >-
        A decimal string, or a JSON number, which is read from its digits. Null is the same as leaving it out. The exchange
        rejects an order with any other value
      examples: ["100", 12.5]

    Amendment:
      type: object
      additionalProperties: false
      properties:
        quantity: {$ref: "#/components/schemas/Number", description: "The new total, fills included"}
        price: &number {$ref: "#/components/schemas/Number"}
        stop_price: *number

    NewOrder:
      type: object
      description: The exchange rejects an order with no `quantity` or `price`, or with a word that it does not know
      additionalProperties: false
      required: [symbol, side]
      properties:
        symbol: {type: string}
        side: {type: string, description: "`buy` or `sell`"}
        quantity: *number
        price: {$ref: "#/components/schemas/Number", description: "The limit, or `market`"}
        tif: {type: [string, "null"], description: "`gtc`, the default, or `day`, `gtd`, `ioc`, `fok`, `opg` or `cls`"}
        expire_time:
          description: Of a `gtd` order. A time with its zone from 1970 to 2261, or nanoseconds since 1970
          anyOf:
            - {type: [integer, "null"]}
            - {type: string, pattern: "^[0-9]{1,19}$"}
            - {type: string, format: date-time, pattern: "^(19[7-9][0-9]|2[01][0-9]{2}|22[0-5][0-9]|226[01])-"}
        stop_price: *number
        trail: {$ref: "#/components/schemas/Number", description: "A price distance, or a percentage such as `2%`"}
        display_quantity: {$ref: "#/components/schemas/Number", description: What an iceberg shows}
        post_only: {type: boolean, default: false}
        self_trade: {type: [string, "null"], description: "`allow`, `cancel_newest`, `cancel_oldest` or `cancel_both`"}
        client_order_id: {type: string, description: Up to 64 bytes. The service makes one if it is empty}

    Order:
      type: object
      description: A rejection echoes the request, as far as that can be read
      required: [order_id, client_order_id, symbol, side, status, reason, quantity, filled, remaining, price, stop_price,
                 display_quantity, tif, time_ns]
      properties:
        order_id: {type: integer, format: int64}
        client_order_id: {type: string}
        symbol: {type: string}
        side: {$ref: "#/components/schemas/OptionalSide"}
        status: {type: string, enum: [open, filled, cancelled, rejected]}
        reason: {type: string, description: "Of a rejection or a cancel, and otherwise empty"}
        quantity: *decimal
        filled: *decimal
        remaining: *decimal
        price: {$ref: "#/components/schemas/OptionalDecimal", description: Null for a market order}
        stop_price: &optional_decimal {$ref: "#/components/schemas/OptionalDecimal"}
        display_quantity: *optional_decimal
        tif: {type: [string, "null"], enum: [gtc, day, gtd, ioc, fok, opg, cls, null]}
        time_ns: &time {$ref: "#/components/schemas/Time"}
        average_price: {$ref: "#/components/schemas/Decimal", description: Only once some of it has filled}
        expire_time: *time
        trail: {type: string}
        hint: {type: string, description: "What was wrong with a rejected expiry, trail or time in force"}

    Report:
      description: One thing that happened to an order, with the order's state just after it
      allOf:
        - $ref: "#/components/schemas/Order"
        - type: object
          required: [seq, kind, last_quantity, last_price, trade_id, aggressor, request]
          properties:
            seq: {type: integer, format: int64, description: Counts the account's reports from 1}
            kind: {type: string, enum: [new, fill, cancel, amend, trigger, reject]}
            last_quantity: {$ref: "#/components/schemas/Decimal", description: "What a fill traded, or a cancel removed"}
            last_price: *optional_decimal
            fee: {$ref: "#/components/schemas/Decimal", description: "Only of a fill. In the quote asset, and below 0 for a rebate"}
            trade_id: {type: [integer, "null"], format: int64}
            aggressor: {type: boolean}
            request: {type: [string, "null"], enum: [new, amend, cancel, cancel_all, null]}

    Outcome:
      type: object
      required: [order, reports]
      properties:
        order: {$ref: "#/components/schemas/Order"}
        reports: {type: array, items: {$ref: "#/components/schemas/Report"}}
        hint: {type: string, description: Names a field that was given twice}

    Balance:
      type: object
      required: [total, held, available]
      properties:
        total: *decimal
        held: {$ref: "#/components/schemas/Decimal", description: By a funded account's open orders}
        available: *decimal

    Pnl:
      type: object
      description: In the instrument's quote asset. The profit after fees is `realized` + `unrealized` - `fees`
      required: [position, average_price, realized, unrealized, fees]
      properties:
        position: *decimal
        average_price: {$ref: "#/components/schemas/OptionalDecimal", description: Null while the position is flat}
        realized: *decimal
        unrealized: {$ref: "#/components/schemas/Decimal", description: Against the last price}
        fees: *decimal

    Instrument:
      type: object
      required: [symbol, phase, last_price, reference_price, tick_size, lot_size, min_quantity, max_quantity, lower_limit,
                 upper_limit, allocation, base, quote, maker_fee_bps, taker_fee_bps]
      properties:
        symbol: {type: string}
        phase: &phase {$ref: "#/components/schemas/Phase"}
        last_price: *optional_decimal
        reference_price: {$ref: "#/components/schemas/OptionalDecimal", description: What the day's change counts from}
        tick_size: *decimal
        lot_size: *decimal
        min_quantity: *optional_decimal
        max_quantity: *optional_decimal
        lower_limit: *optional_decimal
        upper_limit: *optional_decimal
        allocation: {type: string, enum: [fifo, pro_rata]}
        base: {type: string}
        quote: {type: string}
        maker_fee_bps: *decimal
        taker_fee_bps: *decimal
        volatility_percent: *decimal
        volatility_seconds: *decimal

    Depth:
      type: object
      required: [symbol, phase, last_price, indicative_price, lower_limit, upper_limit, bids, asks, day]
      properties:
        symbol: {type: string}
        phase: *phase
        last_price: *optional_decimal
        indicative_price: *optional_decimal
        lower_limit: *optional_decimal
        upper_limit: *optional_decimal
        bids: &levels
          type: array
          items:
            type: array
            description: The price, the quantity and the number of orders
            items: {type: [string, integer]}
            minItems: 3
            maxItems: 3
        asks: *levels
        day:
          type: object
          description: Of the trades since midnight, in the exchange's time zone
          required: [high, low, volume, complete]
          properties:
            high: *optional_decimal
            low: *optional_decimal
            volume: *decimal
            complete: *complete
        indicative_volume: {$ref: "#/components/schemas/OptionalDecimal", description: This and the rest only in an auction}
        surplus: *optional_decimal
        surplus_side: {$ref: "#/components/schemas/OptionalSide"}
        auction_ends_ns: {type: [integer, "null"], format: int64}
        is_closing: {type: boolean}

    Trade:
      type: object
      required: [symbol, seq, price, quantity, aggressor, time_ns]
      properties:
        symbol: {type: string}
        seq: {type: integer, format: int64}
        price: *decimal
        quantity: *decimal
        aggressor: {$ref: "#/components/schemas/OptionalSide", description: Null in an auction}
        time_ns: *time

    Status:
      type: object
      required: [status, trading, services, session, orders, trades, latency, schedule, demo_accounts, files_need_key,
                 upload_bytes]
      properties:
        status: {type: string, enum: [ok, degraded]}
        trading: {type: boolean}
        services: {type: object, description: Whether each is ready, additionalProperties: {type: boolean}}
        session: {type: string}
        orders: {type: integer, format: int64}
        trades: {type: integer, format: int64}
        latency:
          type: object
          description: From a request's arrival at the gateway to its last report, over the last minute
          required: [requests, p50_ns, p99_ns, p999_ns]
          properties:
            requests: {type: integer}
            p50_ns: &duration {type: [integer, "null"], format: int64}
            p99_ns: *duration
            p999_ns: *duration
        schedule:
          type: [object, "null"]
          required: [phase, next_phase, next_change, timetable, time_zone, trading_days, holidays]
          properties:
            phase: *phase
            next_phase: *phase
            next_change: {type: string, format: date-time}
            timetable:
              type: array
              items: {type: object, required: [time, phase], properties: {time: {type: string}, phase: *phase}}
            time_zone: {type: string}
            trading_days: *texts
            holidays: {type: array, items: {type: string, format: date}}
        demo_accounts: *texts
        files_need_key: {type: boolean}
        upload_bytes: {type: integer}

    Upload:
      type: object
      description: The text fields are the flags of `tradex match`
      additionalProperties: false
      required: [file]
      properties:
        file: {type: string, format: binary}
        instruments: {type: string, description: "`flowers`, the default, or `demo`, `auto`, `exchange`, or an uploaded file"}
        encoding: {type: string}
        decimal: {type: string}
        columns: {type: string}
        symbol: {type: string}
        clock: {type: string}

    Summary:
      type: object
      required: [requests, trades, resting, seconds, statuses, instruments, reasons, warnings, hints]
      properties:
        requests: {type: integer}
        trades: {type: integer}
        resting: {type: integer}
        seconds: {type: number}
        statuses: &counts {type: object, additionalProperties: {type: integer}}
        instruments: {type: object, additionalProperties: *counts}
        reasons: *counts
        warnings: *texts
        hints: *texts

    ReportPage:
      type: object
      required: [run, columns, total, numbers, rows]
      properties:
        run: {type: string}
        columns: *texts
        total: {type: integer}
        numbers: {type: array, items: {type: integer}, description: "Of the rows, from 1"}
        rows: {type: array, items: *texts}
