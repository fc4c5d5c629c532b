openapi: 3.0.0
info:
  title: Npanf_ProseKey
  version: 1.2.0
  description: Where an AUSF keeps the keys of UEs behind a relay (TS 29.553 6.1).
servers:
  - url: '{apiRoot}/npanf-prosekey/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: [npanf-prosekey]
paths:
  /prose-keys/register:
    post:
      summary: Stores a CP-PRUK (5.2.2.2).
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/ProseContextInfo' }
      responses:
        '204': { description: Stored. }
        '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
        '411': { $ref: 'TS29571_CommonData.yaml#/components/responses/411' }
        '413': { $ref: 'TS29571_CommonData.yaml#/components/responses/413' }
        '415': { $ref: 'TS29571_CommonData.yaml#/components/responses/415' }
        '429': { $ref: 'TS29571_CommonData.yaml#/components/responses/429' }
        '500': { $ref: 'TS29571_CommonData.yaml#/components/responses/500' }
        '502': { $ref: 'TS29571_CommonData.yaml#/components/responses/502' }
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
  /prose-keys/retrieve:
    post:
      summary: Fetches a CP-PRUK by its name (5.2.2.3).
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/ProseKeyRequest' }
      responses:
        '200':
          description: The key.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/ProseKeyResponse' }
        '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
        '411': { $ref: 'TS29571_CommonData.yaml#/components/responses/411' }
        '413': { $ref: 'TS29571_CommonData.yaml#/components/responses/413' }
        '415': { $ref: 'TS29571_CommonData.yaml#/components/responses/415' }
        '429': { $ref: 'TS29571_CommonData.yaml#/components/responses/429' }
        '500': { $ref: 'TS29571_CommonData.yaml#/components/responses/500' }
        '502': { $ref: 'TS29571_CommonData.yaml#/components/responses/502' }
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
components:
  securitySchemes:
    oAuth2ClientCredentials:
      type: oauth2
      flows:
        clientCredentials:
          tokenUrl: '{nrfApiRoot}/oauth2/token'
          scopes: { npanf-prosekey: Every operation of this API. }
  schemas:
    ProseContextInfo:
      description: A CP-PRUK, its name, its owner and the relay service that it is for.
      type: object
      required: [supi, 5gPruk, 5gPrukId, relayServiceCode]
      properties:
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        5gPruk: { $ref: '#/components/schemas/5GPruk' }
        5gPrukId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/5GPrukId' }
        relayServiceCode: { $ref: 'TS29571_CommonData.yaml#/components/schemas/RelayServiceCode' }
    ProseKeyRequest:
      description: Which key is wanted, and for which relay service.
      type: object
      required: [5gPrukId, relayServiceCode]
      properties:
        5gPrukId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/5GPrukId' }
        relayServiceCode: { $ref: 'TS29571_CommonData.yaml#/components/schemas/RelayServiceCode' }
    ProseKeyResponse:
      description: A CP-PRUK.
      type: object
      required: [5gPruk]
      properties:
        5gPruk: { $ref: '#/components/schemas/5GPruk' }
    5GPruk: { type: string, pattern: '^[A-Fa-f0-9]{64}$' }
