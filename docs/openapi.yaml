openapi: 3.1.0
info: {title: Ontolive, version: 0.1.0}
security: [{}, {bearer: []}]
paths:
  /sparql:
    parameters:
      - $ref: "#/components/parameters/query"
      - $ref: "#/components/parameters/entailment"
      - $ref: "#/components/parameters/min_version"
      - {name: format, in: query, description: "A format's name or media type; it beats Accept. Also called output.", schema: {type: string}}
      - {name: default-graph-uri, in: query, schema: {type: array, items: {type: string}}}
      - {name: named-graph-uri, in: query, schema: {type: array, items: {type: string}}}
    get:
      summary: Answer a query, or without one describe the service
      responses: &answers
        "200":
          description: The answer
          headers:
            TBox-Version: {description: The version that answered, schema: {type: integer}}
          content:
            application/sparql-results+json: {}
            application/sparql-results+xml: {}
            text/csv: {}
            text/tab-separated-values: {}
            text/turtle: {}
            application/n-triples: {}
            application/n-quads: {}
            application/rdf+xml: {}
            application/ld+json: {}
        default: &problem {$ref: "#/components/responses/problem"}
    post:
      summary: Answer a query
      requestBody: &question
        content: {application/sparql-query: {}, application/x-www-form-urlencoded: {}}
      responses: *answers
  /tbox:
    get:
      summary: The ontology, in the RDF syntax that Accept asks for
      parameters:
        - {name: version, in: query, description: An earlier version, schema: {type: integer}}
        - $ref: "#/components/parameters/min_version"
      responses:
        "200": {description: The ontology; the ETag is its version}
        "304": {description: It is still at the version in If-None-Match}
        default: *problem
    put:
      summary: Replace the ontology
      security: &writer [{bearer: []}, {signature: []}]
      parameters: &conditions
        - {name: dry_run, in: query, schema: {type: boolean}}
        - {name: guard, in: query, schema: {type: boolean}}
        - {name: message, in: query, schema: {type: string}}
        - {name: If-Match, in: header, schema: {type: string}}
        - {name: Idempotency-Key, in: header, schema: {type: string}}
      requestBody: {description: An ontology in any syntax, content: {"*/*": {}}}
      responses: &receipts
        "200":
          description: The receipt
          content: {application/json: {schema: {$ref: "#/components/schemas/receipt"}}}
        default: *problem
  /tbox/changes:
    get:
      summary: The history, the newest version first. With limit=1 the difference is whole, else cut at 50 axioms
      parameters:
        - {name: limit, in: query, schema: {type: integer, default: 100}}
        - {name: before, in: query, schema: {type: integer}}
      responses:
        "200": {description: "version, oldest, and changes with version, time, kind, message, added, removed and difference"}
        default: *problem
    post:
      summary: One atomic change
      security: *writer
      parameters: *conditions
      requestBody:
        content:
          application/json: {schema: {$ref: "#/components/schemas/change"}}
          application/cloudevents+json:
            schema: {type: object, required: [specversion, id], properties: {data: {$ref: "#/components/schemas/change"}}}
          application/sparql-update: {schema: {type: string, description: INSERT DATA and DELETE DATA}}
      responses: *receipts
  /tbox/rollback:
    post:
      summary: A new version that equals an earlier one
      security: *writer
      parameters: *conditions
      requestBody:
        content:
          application/json:
            schema: {type: object, required: [version], properties: {version: {type: integer}, message: {type: string}}}
      responses: *receipts
  /explain:
    parameters:
      - $ref: "#/components/parameters/query"
      - $ref: "#/components/parameters/entailment"
      - {name: plan, in: query, schema: {type: boolean}}
    get: &explain
      summary: The way from a query to SQL. A POST may also send the parameters as JSON
      responses:
        "200": {description: "conjunctive_queries, rewriting, size, axioms, dropped, sql, parameters, plan and milliseconds"}
        default: *problem
    post: {<<: *explain, requestBody: *question}
  /impact:
    parameters:
      - $ref: "#/components/parameters/query"
      - $ref: "#/components/parameters/entailment"
      - {name: format, in: query, schema: {enum: [json, svg]}}
    get: &impact
      summary: The size of the rewritings without each axiom, for some queries or else the cached ones
      responses:
        "200": {description: "measure, size, and axioms with axiom, size and reduction"}
        default: *problem
    post: {<<: *impact, requestBody: *question}
  /consistency:
    get:
      summary: The data against the constraints
      parameters:
        - {name: sample, in: query, schema: {type: integer, default: 10}}
      responses:
        "200": {description: "consistent, version, constraints, violations and unsatisfiable"}
        default: *problem
  /health/live:
    get: {summary: The process answers, responses: {"200": {description: It does}}}
  /health/ready:
    get: {summary: The source answers, responses: {"200": {description: It does}, default: *problem}}
  /metrics:
    get: {summary: Prometheus metrics, responses: {"200": {description: The text format}}}
  /:
    get: {summary: The workbench, responses: {"200": {description: A page}}}
components:
  securitySchemes:
    bearer: {type: http, scheme: bearer}
    signature: {type: apiKey, in: header, name: webhook-signature, description: Standard Webhooks}
  parameters:
    query: {name: query, in: query, schema: {type: string}}
    entailment: {name: entailment, in: query, schema: {enum: [none, named, certain]}}
    min_version: {name: min_version, in: query, description: Wait up to five seconds for this version, schema: {type: integer}}
  schemas:
    change:
      type: object
      additionalProperties: false
      properties: {add: {type: string}, remove: {type: string}, message: {type: string}}
    receipt:
      type: object
      required: [version, added, removed, warnings, rewritings, milliseconds]
      properties:
        version: {type: integer}
        added: {type: integer}
        removed: {type: integer}
        warnings: {type: array, items: {type: string}}
        rewritings: {type: object, properties: {kept: {type: integer}, maintained: {type: integer}}}
        milliseconds: {type: number}
        queries: {type: array, description: In a dry run}
        constraints_checked: {type: integer, description: If it was guarded}
        replayed: {type: boolean}
  responses:
    problem:
      description: An RFC 9457 problem
      content:
        application/problem+json:
          schema:
            type: object
            required: [title, status, code, detail]
            properties:
              code: {type: string}
              detail: {type: string}
              hint: {type: string}
              position: {type: object, properties: {line: {type: integer}, column: {type: integer}, file: {type: string}}}
              violations: {type: array}
