# Each way of writing a schema that has once lost a value, or that Rust has no plain type for.
openapi: 3.0.0
info: { title: Awkward, version: 1.0.0 }
servers: [{ url: '{apiRoot}/nawkward/v1' }]
paths:
  /things:
    post:
      requestBody:
        required: true
        content: { application/json: { schema: { $ref: '#/components/schemas/Thing' } } }
      responses:
        '200':
          description: The thing.
          content: { application/json: { schema: { $ref: '#/components/schemas/Thing' } } }
  /purge/{slice}:
    post:
      parameters:
        - { name: slice, in: path, required: true, schema: { $ref: '#/components/schemas/Listing' } }
        - { name: expired, in: query, schema: { $ref: '#/components/schemas/NullValue' } }
      requestBody:
        required: true
        content: { application/x-www-form-urlencoded: { schema: { $ref: '#/components/schemas/ThingInner' } } }
      responses: { '204': { description: Done. } }
components:
  schemas:
    Thing:
      type: object
      properties:
        nulls: { $ref: '#/components/schemas/Nulls' }
        numbers: { $ref: '#/components/schemas/Numbers' }
        choices: { $ref: '#/components/schemas/Choices' }
        tree: { $ref: '#/components/schemas/Tree' }
        extended: { $ref: '#/components/schemas/Extended' }
        open: { $ref: '#/components/schemas/Open' }
        closed: { $ref: '#/components/schemas/Closed' }
        oneWay: { $ref: '#/components/schemas/OneWay' }
        inner: { type: object, properties: { a: { type: string } } }
        namesake: { $ref: '#/components/schemas/ThingInner' }
        upper: { $ref: '#/components/schemas/A_B' }
        lower: { $ref: '#/components/schemas/Ab' }
        misplaced: { type: string, minItems: 9, maxProperties: 0 }
    Listing: { type: object, required: [ids], properties: { ids: { type: array, items: { type: integer } } } }
    ThingInner: { type: object, properties: { b: { type: string } } }
    A_B: { type: object, properties: { some-name: { type: string }, someName: { type: boolean } } }
    Ab: { type: string, enum: [TRUE, 120, a, A, '', 'say "x"'] }

    NullValue: { enum: [null] }
    Rate: { type: string, pattern: '^\d+ bps$' }
    RateRm: { anyOf: [{ $ref: '#/components/schemas/Rate' }, { $ref: '#/components/schemas/NullValue' }] }
    Nulls:
      type: object
      properties:
        plain: { type: string, nullable: true }
        named: { $ref: '#/components/schemas/RateRm' }
        wrapped: { nullable: true, allOf: [{ $ref: '#/components/schemas/Rate' }] }
        anything: {}
        level:
          anyOf: [{ type: string, enum: [LOW] }, { $ref: '#/components/schemas/NullValue' }, { type: string }]
        inAForm: { oneOf: [{ type: string, nullable: true }, { type: integer }] }
        rules: { type: object, additionalProperties: { $ref: '#/components/schemas/RateRm' } }

    Numbers:
      type: object
      properties:
        unsigned: { type: integer, minimum: 0, maximum: 18446744073709551615 }
        signed: { type: integer, format: int64 }
        positive: { type: integer, minimum: 0, exclusiveMinimum: true }
        even: { type: integer, minimum: 0, maximum: 100, multipleOf: 2 }
        fraction: { type: number, minimum: 0, maximum: 1, exclusiveMaximum: true }
        distinct: { type: array, uniqueItems: true, items: { type: integer } }
        day: { type: string, format: date }

    Shape:
      type: object
      required: [shape]
      properties: { shape: { type: string } }
      discriminator:
        propertyName: shape
        mapping: { DOT: '#/components/schemas/Dot', DISC: '#/components/schemas/Disc' }
    Dot:
      allOf:
        - $ref: '#/components/schemas/Shape'
        - { type: object, required: [x], properties: { x: { type: number } } }
    Disc:
      allOf:
        - $ref: '#/components/schemas/Shape'
        - { type: object, required: [x, r], properties: { x: { type: number }, r: { type: number } } }
    Left: { type: object, required: [left], properties: { left: { type: string } } }
    Right: { type: object, required: [right], properties: { right: { type: string } } }
    Choices:
      type: object
      properties:
        area: { anyOf: [{ $ref: '#/components/schemas/Dot' }, { $ref: '#/components/schemas/Disc' }] }
        sides:
          type: array
          minItems: 8
          items: { anyOf: [{ $ref: '#/components/schemas/Left' }, { $ref: '#/components/schemas/Right' }] }
      oneOf: [{ $ref: '#/components/schemas/Left' }, { $ref: '#/components/schemas/Right' }]

    Nest: { type: array, items: { $ref: '#/components/schemas/Nest' } }
    Tree:
      type: object
      nullable: true
      properties:
        next: { $ref: '#/components/schemas/Tree' }
        nest: { $ref: '#/components/schemas/Nest' }
        either: { oneOf: [{ $ref: '#/components/schemas/Tree' }, { type: string }] }
        heir:
          allOf:
            - $ref: '#/components/schemas/Tree'
            - { type: object, properties: { rank: { type: integer } } }

    Base:
      type: object
      properties:
        id: { type: string, pattern: '^[a-c]{2}$' }
        attributes: { type: object, properties: { old: { type: string } } }
    Extended:
      allOf:
        - $ref: '#/components/schemas/Base'
        - type: object
          required: [undescribed]
          properties:
            id: { type: string, pattern: '^[b-d]{2}$' }
            attributes: { type: object, properties: { new: { type: string } } }
          not: { required: [id, attributes] }
    Open: { type: object, properties: { id: { type: string } }, additionalProperties: { type: integer } }
    Closed: { type: object, properties: { id: { type: string } }, additionalProperties: false }
    OneWay:
      type: object
      required: [assigned, asked]
      properties:
        assigned: { type: string, readOnly: true }
        asked: { type: string, writeOnly: true }
