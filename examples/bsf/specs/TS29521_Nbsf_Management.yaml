# A small part of the BSF's API, described in our own words: bindings by IPv4 address.
openapi: 3.0.0
info:
  title: Nbsf_Management
  version: 1.3.0
  description: Remembers which PCF is in charge of each PDU session (TS 29.521).
servers:
  - url: '{apiRoot}/nbsf-management/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: [nbsf-management]
paths:
  /pcfBindings:
    post:
      operationId: CreatePCFBinding
      summary: A PCF says that it is in charge of a session.
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/PcfBinding' }
      responses:
        '201':
          description: What was stored.
          headers:
            Location: { required: true, schema: { type: string } }
          content:
            application/json:
              schema: { $ref: '#/components/schemas/PcfBinding' }
    get:
      operationId: GetPCFBindings
      summary: Finds the PCF of a session.
      parameters:
        - { name: ipv4Addr, in: query, schema: { $ref: '#/components/schemas/Ipv4Addr' } }
        - { name: dnn, in: query, schema: { type: string } }
      responses:
        '200':
          description: The one binding that fits.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/PcfBinding' }
        '204': { description: No binding fits. }
  /pcfBindings/{bindingId}:
    delete:
      operationId: DeleteIndPCFBinding
      summary: A PCF says that a session has ended.
      parameters:
        - { name: bindingId, in: path, required: true, schema: { type: string } }
      responses:
        '204': { description: The binding is gone. }
components:
  securitySchemes:
    oAuth2ClientCredentials:
      type: oauth2
      flows:
        clientCredentials:
          tokenUrl: '{nrfApiRoot}/oauth2/token'
          scopes: { nbsf-management: The whole API. }
  schemas:
    PcfBinding:
      description: A PDU session and its PCF.
      type: object
      required: [dnn, snssai]
      properties:
        ipv4Addr: { $ref: '#/components/schemas/Ipv4Addr' }
        dnn: { type: string, description: The data network of the session. }
        snssai: { $ref: '#/components/schemas/Snssai' }
        pcfFqdn: { type: string, description: The name of the PCF. }
    Ipv4Addr:
      description: The address of a UE, as four numbers with dots between them.
      type: string
      pattern: '^((25[0-5]|2[0-4][0-9]|1[0-9]{2}|[1-9]?[0-9])\.){3}(25[0-5]|2[0-4][0-9]|1[0-9]{2}|[1-9]?[0-9])$'
    Snssai:
      description: A network slice.
      type: object
      required: [sst]
      properties:
        sst: { type: integer, minimum: 0, maximum: 255 }
        sd: { type: string, pattern: '^[A-Fa-f0-9]{6}$' }
