openapi: 3.0.0
info:
  title: Nudm_SDM
  version: 2.4.1
  description: How a NEF learns the GPSI of a UE (TS 29.503 6.1).
servers:
  - url: '{apiRoot}/nudm-sdm/v2'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: [nudm-sdm]
paths:
  /{ueId}/id-translation-result:
    get:
      summary: Translates between SUPI and GPSI.
      parameters:
        - name: ueId
          in: path
          required: true
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/VarUeId' }
        - name: supported-features
          in: query
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
        - { name: af-id, in: query, schema: { type: string } }
        - name: requested-gpsi-type
          in: query
          schema: { $ref: '#/components/schemas/GpsiType' }
      responses:
        '200':
          description: Both identities.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/IdTranslationResult' }
        '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
        '406': { $ref: 'TS29571_CommonData.yaml#/components/responses/406' }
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
          scopes: { nudm-sdm: Every operation of this API. }
  schemas:
    IdTranslationResult:
      description: The identities of one subscriber.
      type: object
      required: [supi]
      properties:
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
    GpsiType:
      description: A kind of GPSI.
      anyOf:
        - { type: string, enum: [MSISDN, EXT_ID, EXT_GROUP_ID] }
        - { type: string }
