openapi: 3.0.0
info: { title: A made-up API with every kind of part, version: 1.0.0 }
servers: [{ url: '{apiRoot}/nxyz-things/v1' }]
security: [{}, { oAuth2ClientCredentials: [nxyz-things] }]
paths:
  /shelves/{number}/{slice}/{tags}:
    get:
      operationId: Search
      parameters:
        - { name: number, in: path, required: true, schema: { type: integer, minimum: 1 } }
        - { name: slice, in: path, required: true, explode: true, schema: { $ref: '#/components/schemas/Slice' } }
        - { name: tags, in: path, required: true, schema: { $ref: '#/components/schemas/Names' } }
        - { name: joined, in: query, explode: false, schema: { $ref: '#/components/schemas/Names' } }
        - { name: limit, in: query, required: true, schema: { type: integer } }
        - { name: repeated, in: query, schema: { $ref: '#/components/schemas/Names' } }
        - name: slices
          in: query
          content: { application/json: { schema: { type: array, items: { $ref: '#/components/schemas/Slice' } } } }
        - { name: spread, in: query, schema: { $ref: '#/components/schemas/Slice' } }
        - { name: If-None-Match, in: header, schema: { type: string, maxLength: 8 } }
        - { name: visit, in: cookie, schema: { type: integer } }
      responses:
        '200':
          description: The names, of which there may be none.
          headers: { ETag: { required: true, schema: { type: string } } }
          content: { application/json: { schema: { type: array, items: { type: string } } } }
        '304': { description: They are the same. }
  /things:
    post:
      operationId: Create
      security: [{ oAuth2ClientCredentials: [nxyz-things, 'nxyz-things:create'] }]
      requestBody:
        required: true
        content: { multipart/related: { schema: { $ref: '#/components/schemas/WithParts' } } }
      responses:
        '201':
          description: It is new.
          headers: { Location: { required: true, schema: { type: string } } }
          content: { application/json: { schema: { $ref: '#/components/schemas/Thing' } } }
        '202': { description: It will be made. }
        '303':
          description: It is there already.
          headers: { Location: { required: true, schema: { type: string } } }
        '403':
          description: It is refused.
          content: { multipart/related: { schema: { $ref: '#/components/schemas/WithParts' } } }
      callbacks:
        onUpdate:
          '{$request.body#/notifUri}/update':
            post:
              requestBody:
                required: true
                content: { application/json: { schema: { $ref: '#/components/schemas/Names' } } }
              responses: { '204': { description: Noted. } }
  /things/{id}:
    parameters:
      - { name: id, in: path, required: true, schema: { type: string, pattern: '^[a-z]+$' } }
    patch:
      parameters: [{ name: dry-run, in: query, schema: { type: boolean } }]
      requestBody:
        content:
          application/merge-patch+json: { schema: { $ref: '#/components/schemas/Thing' } }
          application/json-patch+json: { schema: { type: array, minItems: 1, items: { type: object } } }
      responses:
        '200':
          description: How many changes were made.
          content: { application/json: { schema: { type: integer } } }
        '204': { description: None were. }
    put:
      operationId: Store
      requestBody:
        required: true
        content: { image/*: { schema: { type: string, format: binary } } }
      responses:
        '200':
          description: The record.
          content:
            multipart/mixed:
              schema:
                properties:
                  meta: { $ref: '#/components/schemas/Thing' }
                  blocks: { type: array, items: {} }
              encoding: { meta: { contentType: application/json }, blocks: { contentType: '*/*' } }
    post:
      operationId: Rename
      requestBody:
        required: true
        content: { application/x-www-form-urlencoded: { schema: { $ref: '#/components/schemas/Thing' } } }
      responses: { '204': { description: Done. } }
components:
  securitySchemes: { oAuth2ClientCredentials: { type: oauth2 } }
  schemas:
    Names: { type: array, minItems: 1, items: { type: string } }
    Slice:
      type: object
      required: [sst]
      properties: { sd: { type: string }, sst: { type: integer } }
    Thing:
      type: object
      required: [name]
      properties: { name: { type: string }, notifUri: { type: string } }
    WithParts:
      type: object
      properties:
        jsonData: { $ref: '#/components/schemas/Thing' }
        binaryData: { type: string, format: binary }
