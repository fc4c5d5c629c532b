openapi: 3.0.0
info:
  title: Naanf_AKMA
  version: 1.0.2
  description: The AKMA anchor function (TS 29.535 5.1).
servers:
  - url: '{apiRoot}/naanf-akma/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: [naanf-akma]
paths:
  /register-anchorkey:
    post:
      summary: Stores the anchor key of a UE in place of its last (TS 33.535 6.1).
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/AkmaKeyInfo' }
      responses:
        '200':
          description: What was stored.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/AkmaKeyInfo' }
        '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
        '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
        '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
        '411': { $ref: 'TS29571_CommonData.yaml#/components/responses/411' }
        '413': { $ref: 'TS29571_CommonData.yaml#/components/responses/413' }
        '415': { $ref: 'TS29571_CommonData.yaml#/components/responses/415' }
        '429': { $ref: 'TS29571_CommonData.yaml#/components/responses/429' }
        '500': { $ref: 'TS29571_CommonData.yaml#/components/responses/500' }
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
  /retrieve-applicationkey:
    post:
      summary: Derives the key of one application function (TS 33.535 6.2).
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: 'TS29522_AKMA.yaml#/components/schemas/AkmaAfKeyRequest' }
      responses:
        '200':
          description: The key.
          content:
            application/json:
              schema: { $ref: 'TS29522_AKMA.yaml#/components/schemas/AkmaAfKeyData' }
        '204': { description: There is no such key. }
        '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
        '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
        '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
        '411': { $ref: 'TS29571_CommonData.yaml#/components/responses/411' }
        '413': { $ref: 'TS29571_CommonData.yaml#/components/responses/413' }
        '415': { $ref: 'TS29571_CommonData.yaml#/components/responses/415' }
        '429': { $ref: 'TS29571_CommonData.yaml#/components/responses/429' }
        '500': { $ref: 'TS29571_CommonData.yaml#/components/responses/500' }
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
  /remove-context:
    post:
      summary: Forgets the anchor key of a UE (TS 33.535 6.6).
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/CtxRemove' }
      responses:
        '204': { description: Forgotten. }
        '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
        '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
        '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
        '411': { $ref: 'TS29571_CommonData.yaml#/components/responses/411' }
        '413': { $ref: 'TS29571_CommonData.yaml#/components/responses/413' }
        '415': { $ref: 'TS29571_CommonData.yaml#/components/responses/415' }
        '429': { $ref: 'TS29571_CommonData.yaml#/components/responses/429' }
        '500': { $ref: 'TS29571_CommonData.yaml#/components/responses/500' }
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
components:
  securitySchemes:
    oAuth2ClientCredentials:
      type: oauth2
      flows:
        clientCredentials:
          tokenUrl: '{nrfApiRoot}/oauth2/token'
          scopes: { naanf-akma: Every operation of this API. }
  schemas:
    AkmaKeyInfo:
      description: An anchor key, its identifier and its owner.
      type: object
      required: [supi, aKId, kAkma]
      properties:
        suppFeat: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        aKId: { $ref: 'TS29522_AKMA.yaml#/components/schemas/AKId' }
        kAkma: { type: string }
    CtxRemove:
      description: Whose anchor key is to go.
      type: object
      properties:
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
