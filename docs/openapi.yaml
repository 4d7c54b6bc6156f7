openapi: 3.1.0
info: {title: Ontolive, version: 0.1.0}
security: [{}, {bearer: []}]
paths:
  /sparql:
    parameters:
      - $ref: "#/components/parameters/query"
      - $ref: "#/components/parameters/entailment"
      - $ref: "#/components/parameters/version"
      - $ref: "#/components/parameters/min_version"
      - $ref: "#/components/parameters/min_version_header"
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
            Query-Warning:
              description: A hint, such as for a mistyped term, as a JSON string. There are up to five
              schema: {type: string}
          content:
            application/sparql-results+json: {}
            application/sparql-results+xml: {}
            text/csv: {}
            text/tab-separated-values: {}
            <<: &graphs
              text/turtle: {}
              application/n-triples: {}
              application/n-quads: {}
              application/trig: {}
              application/rdf+xml: {}
              application/ld+json: {}
        default: &problem {$ref: "#/components/responses/problem"}
    post:
      summary: Answer a query
      requestBody: &question
        content:
          application/sparql-query: {schema: {type: string}}
          application/x-www-form-urlencoded: {schema: {type: object, properties: {query: {type: string}}}}
      responses: *answers
  /tbox:
    get:
      summary: The ontology, in the RDF syntax that Accept asks for
      parameters:
        - $ref: "#/components/parameters/version"
        - $ref: "#/components/parameters/min_version"
        - $ref: "#/components/parameters/min_version_header"
      responses:
        "200": {description: The ontology; the ETag is its version, content: *graphs}
        "304": {description: It is still at the version in If-None-Match}
        default: *problem
    put:
      summary: Replace the ontology
      description: As on every route that changes it, the body may be a CloudEvent, and an unknown parameter is refused.
      security: &writer [{bearer: []}, {signature: []}]
      parameters: &conditions
        - {name: dry_run, in: query, schema: {type: boolean}}
        - {name: guard, in: query, schema: {type: boolean}}
        - {name: max_removed, in: query, description: 409 if it would remove more axioms, schema: {type: integer, minimum: 0}}
        - {name: query, in: query, description: In a dry run; the receipt compares its answers, schema: &texts {type: array, items: {type: string}}}
        - {name: message, in: query, schema: {type: string}}
        - {name: If-Match, in: header, schema: {type: string}}
        - {name: If-None-Match, in: header, schema: {type: string}}
        - {name: Idempotency-Key, in: header, schema: {type: string}}
      requestBody: {description: An ontology in any syntax, content: {"*/*": {}, text/turtle: {schema: {type: string}}}}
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
        - $ref: "#/components/parameters/min_version"
        - $ref: "#/components/parameters/min_version_header"
      responses:
        "200": {description: "version, oldest, and changes with version, hash, previous, time, kind, message, added, removed, difference, and for a push author and commit"}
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
            schema:
              type: object
              required: [version]
              additionalProperties: false
              properties:
                version: {type: integer}
                <<: &options
                  message: {type: string}
                  dry_run: {type: boolean}
                  guard: {type: boolean}
                  max_removed: {type: integer, minimum: 0}
                  queries: *texts
      responses: *receipts
  /tbox/diff:
    parameters:
      - {name: from, in: query, schema: {type: integer}}
      - {name: to, in: query, description: By default the newest, schema: {type: integer}}
      - {name: query, in: query, schema: *texts}
      - $ref: "#/components/parameters/min_version"
      - $ref: "#/components/parameters/min_version_header"
    get: &diff
      summary: The axioms by which two versions differ, and the rows that each query gains and loses
      responses:
        "200":
          description: from, to, added, removed, difference, warnings and answers
          content: {application/json: {schema: {type: object, properties: {answers: {$ref: "#/components/schemas/answers"}}}}}
        default: *problem
    post:
      <<: *diff
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                from: {type: integer}
                to: {type: integer}
                ontology: {type: string, description: A document in place of `to`. It needs the secret}
                queries: *texts
  /tbox/hooks/github:
    post: &push
      summary: A push event, which makes the ontology files at the branch's head the new version
      security: [{github: []}]
      requestBody: {content: {application/json: {schema: {type: object}}}}
      responses:
        "200": {description: "A receipt with commit, or ignored with the reason"}
        "202": {description: The push is still being applied}
        default: *problem
  /tbox/hooks/gitlab:
    post: {<<: *push, security: [{gitlab: []}, {signature: []}]}
  /why:
    get:
      summary: Why a triple holds, as axioms, rules, triples maps and the keys of rows
      parameters:
        - {name: triple, in: query, required: true, description: "Three terms, with `a` and the ontology's prefixes", schema: {type: string}}
        - $ref: "#/components/parameters/entailment"
        - $ref: "#/components/parameters/version"
        - $ref: "#/components/parameters/min_version"
        - $ref: "#/components/parameters/min_version_header"
      responses:
        "200": {description: "triple, version, holds, complete, axioms, rules, sources, steps and note. Rows obey show_sql"}
        default: *problem
  /schema:
    get:
      summary: The classes and properties that a query can name. No data is read
      description: Every condition that is given must hold. Each of the two lists is paged by itself.
      parameters:
        - {name: kind, in: query, schema: {enum: [class, property]}}
        - {name: iri, in: query, description: "This term alone, with its axioms", schema: {type: string}}
        - {name: search, in: query, description: Words that are each part of the name or of a label, schema: {type: string}}
        - {name: starts, in: query, description: "The beginning of the IRI, or of its last segment", schema: {type: string}}
        - {name: parent, in: query, description: The terms directly below this IRI, schema: {type: string}}
        - {name: domain, in: query, description: The properties that this class's instances may have, schema: {type: string}}
        - {name: top, in: query, schema: {type: boolean}}
        - {name: mapped, in: query, schema: {type: boolean}}
        - {name: populated, in: query, schema: {type: boolean}}
        - {name: offset, in: query, schema: {type: integer, minimum: 0}}
        - {name: limit, in: query, description: By default all, schema: {type: integer, minimum: 0}}
        - {name: format, in: query, description: "json, turtle or another syntax of RDF; it beats Accept", schema: {type: string}}
        - $ref: "#/components/parameters/version"
        - $ref: "#/components/parameters/min_version"
        - $ref: "#/components/parameters/min_version_header"
      responses:
        "200":
          description: The terms. As RDF, what OWL has no word for is in the namespace `urn:ontolive:schema:`
          headers:
            Link: {description: "The next page, of the same version", schema: {type: string}}
          content:
            <<: *graphs
            application/json:
              schema:
                type: object
                required: [version, prefixes, total, classes, properties]
                properties:
                  version: {type: integer}
                  prefixes: {type: object}
                  total: {type: object, description: The numbers of classes and properties before paging}
                  classes: &terms {type: array, items: {$ref: "#/components/schemas/term"}}
                  properties: *terms
        default: *problem
  /explain:
    parameters:
      - $ref: "#/components/parameters/query"
      - $ref: "#/components/parameters/entailment"
      - $ref: "#/components/parameters/version"
      - $ref: "#/components/parameters/min_version"
      - $ref: "#/components/parameters/min_version_header"
      - {name: plan, in: query, schema: {type: boolean}}
    get: &explain
      summary: The way from a query to SQL. A POST may also send the parameters as JSON
      responses:
        "200": {description: "conjunctive_queries, rewriting, size, axioms, dropped, mappings, rules, warnings, sql, readable_sql, parameters, plan and milliseconds"}
        default: *problem
    post: {<<: *explain, requestBody: *question}
  /impact:
    parameters:
      - $ref: "#/components/parameters/query"
      - $ref: "#/components/parameters/entailment"
      - $ref: "#/components/parameters/version"
      - $ref: "#/components/parameters/min_version"
      - $ref: "#/components/parameters/min_version_header"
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
        - $ref: "#/components/parameters/version"
        - $ref: "#/components/parameters/min_version"
        - $ref: "#/components/parameters/min_version_header"
      responses:
        "200": {description: "consistent, version, constraints, violations and unsatisfiable"}
        default: *problem
  /predefined/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}}
    get: &predefined
      summary: A predefined query, whose variables are filled from the parameters of the URL or of a form
      responses:
        "200": {description: "The graph, as JSON-LD unless Accept names another syntax", content: *graphs}
        default: {description: "An error: 404 for an unknown id, 400 for a missing parameter", content: {text/plain: {}}}
    post: *predefined
  /ontology:
    get:
      summary: The content of /tbox, under Ontop's name for it; 404 if there is no ontology
      responses: {"200": {description: The ontology, content: *graphs}, default: *problem}
  /ontop/portalConfig:
    get: {summary: The portal's file as JSON, responses: {"200": {description: "It, or {}"}, default: *problem}}
  /ontop/reformulate:
    parameters:
      - $ref: "#/components/parameters/query"
    get: &reformulate
      summary: With `dev`, the SQL of a query. It obeys show_sql
      responses: {"200": {description: The statement, content: {text/plain: {}}}, default: *problem}
    post: {<<: *reformulate, requestBody: *question}
  /ontop/restart:
    post:
      summary: With `dev`, read the files and the schema again, as on SIGHUP
      responses: {"204": {description: This worker has; the others follow}, default: *problem}
  /health/live:
    get: {summary: The process answers, responses: {"200": {description: It does}}}
  /health/ready:
    get: {summary: The source answers and the ontology is current, responses: {"200": {description: It does}, default: *problem}}
  /metrics:
    get: {summary: Prometheus metrics, responses: {"200": {description: The text format}}}
  /:
    get: {summary: The workbench, responses: {"200": {description: A page}, "404": {description: The setting workbench is off}}}
components:
  securitySchemes:
    bearer: {type: http, scheme: bearer}
    signature: {type: apiKey, in: header, name: webhook-signature, description: Standard Webhooks}
    github: {type: apiKey, in: header, name: X-Hub-Signature-256}
    gitlab: {type: apiKey, in: header, name: X-Gitlab-Token}
  parameters:
    version: {name: version, in: query, description: An earlier version of the ontology that the log holds, schema: {type: integer}}
    min_version_header: {name: TBox-Min-Version, in: header, description: As min_version, schema: {type: integer}}
    query: {name: query, in: query, schema: {type: string}}
    entailment: {name: entailment, in: query, schema: {enum: [none, named, certain]}}
    min_version: {name: min_version, in: query, description: Wait up to five seconds for this version, schema: {type: integer}}
  schemas:
    change:
      type: object
      additionalProperties: false
      properties: {add: {type: string}, remove: {type: string}, <<: *options}
    answers:
      type: array
      description: For each query in order
      items:
        type: object
        required: [gained, lost]
        properties:
          query: {type: string}
          variables: *texts
          gained: {type: integer}
          lost: {type: integer}
          sample: {type: object, description: "gained and lost: some rows, each a list of terms in N-Triples, with null for unbound"}
    term:
      type: object
      required: [iri, name, label, parents, mapped, populated]
      properties:
        iri: {type: string}
        name: {type: string, description: "With a prefix, if one fits"}
        label: {type: [string, "null"], description: "In English, or without a language, or else in any"}
        labels: {type: object, description: By language}
        comment: {type: [string, "null"]}
        parents: {<<: *texts, description: The terms directly above}
        children: {type: integer, description: The number of terms directly below}
        top: {type: boolean, description: A root of the hierarchy}
        mapped: {type: boolean, description: A triples map gives this very term}
        populated: {type: boolean, description: "Mappings or facts may lead to it, also through axioms. Over a triple store, always"}
        triples_maps: *texts
        templates: {<<: *texts, description: "Of its subjects' IRIs, with {} for each column"}
        axioms: {<<: *texts, description: "With `iri`, those whose subject it is"}
        kind: {enum: [object, data, annotation, null], description: "Of a property, as are the members below"}
        domains: {<<: *texts, description: "The nearest named classes, also through inverses and properties above"}
        ranges: {<<: *texts, description: "The same, and datatypes"}
        inverses: *texts
        values: {<<: *texts, description: The templates and datatypes of its mapped objects}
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
        difference: {type: object, description: In a dry run, properties: {added: *texts, removed: *texts}}
        answers: {$ref: "#/components/schemas/answers"}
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
