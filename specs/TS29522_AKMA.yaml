openapi: 3.0.0
info:
  title: AKMA
  version: 1.1.0
  description: AKMA keys for application functions outside the core (TS 29.522 5.14).
servers:
  - url: '{apiRoot}/3gpp-akma/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: []
paths:
  /retrieve:
    post:
      summary: Fetches the key of one application function (TS 33.535 6.3).
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/AkmaAfKeyRequest' }
      responses:
        '200':
          description: The key.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/AkmaAfKeyData' }
        '204': { description: There is no such key. }
        '307': { $ref: 'TS29122_CommonData.yaml#/components/responses/307' }
        '308': { $ref: 'TS29122_CommonData.yaml#/components/responses/308' }
        '400': { $ref: 'TS29122_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29122_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29122_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29122_CommonData.yaml#/components/responses/404' }
        '411': { $ref: 'TS29122_CommonData.yaml#/components/responses/411' }
        '413': { $ref: 'TS29122_CommonData.yaml#/components/responses/413' }
        '415': { $ref: 'TS29122_CommonData.yaml#/components/responses/415' }
        '429': { $ref: 'TS29122_CommonData.yaml#/components/responses/429' }
        '500': { $ref: 'TS29122_CommonData.yaml#/components/responses/500' }
        '503': { $ref: 'TS29122_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29122_CommonData.yaml#/components/responses/default' }
      callbacks:
        ServiceDisablementNotification:
          '{$request.body#/notifUri}':
            post:
              summary: Says that a key must no longer be used (TS 33.535 6.8).
              requestBody:
                required: true
                content:
                  application/json:
                    schema: { $ref: '#/components/schemas/ServiceDisableNotif' }
              responses:
                '204': { description: Taken. }
                '307': { $ref: 'TS29122_CommonData.yaml#/components/responses/307' }
                '308': { $ref: 'TS29122_CommonData.yaml#/components/responses/308' }
                '400': { $ref: 'TS29122_CommonData.yaml#/components/responses/400' }
                '401': { $ref: 'TS29122_CommonData.yaml#/components/responses/401' }
                '403': { $ref: 'TS29122_CommonData.yaml#/components/responses/403' }
                '404': { $ref: 'TS29122_CommonData.yaml#/components/responses/404' }
                '411': { $ref: 'TS29122_CommonData.yaml#/components/responses/411' }
                '413': { $ref: 'TS29122_CommonData.yaml#/components/responses/413' }
                '415': { $ref: 'TS29122_CommonData.yaml#/components/responses/415' }
                '429': { $ref: 'TS29122_CommonData.yaml#/components/responses/429' }
                '500': { $ref: 'TS29122_CommonData.yaml#/components/responses/500' }
                '503': { $ref: 'TS29122_CommonData.yaml#/components/responses/503' }
                default: { $ref: 'TS29122_CommonData.yaml#/components/responses/default' }
components:
  securitySchemes:
    oAuth2ClientCredentials:
      type: oauth2
      flows:
        clientCredentials:
          tokenUrl: '{tokenUrl}'
          scopes:
            nnef-akma:gpsi-access: Being told the GPSI of the UE.
  schemas:
    AkmaAfKeyRequest:
      description: Which application function wants the key of which UE.
      type: object
      required: [afId, aKId]
      properties:
        suppFeat: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
        afId: { $ref: '#/components/schemas/AfId' }
        aKId: { $ref: '#/components/schemas/AKId' }
        anonInd: { type: boolean, default: false }
        notifUri: { $ref: 'TS29122_CommonData.yaml#/components/schemas/Uri' }
    AkmaAfKeyData:
      description: An application key, and perhaps whose it is.
      type: object
      required: [kaf, expiry]
      properties:
        suppFeat: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
        expiry: { $ref: 'TS29122_CommonData.yaml#/components/schemas/DateTime' }
        kaf: { type: string }
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
    ServiceDisableNotif:
      description: Names the anchor key whose application keys are to go.
      type: object
      required: [aKId]
      properties:
        aKId: { $ref: '#/components/schemas/AKId' }
    AfId: { type: string, description: 'An FQDN, a dot, and the Ua* protocol as 10 hex digits.' }
    AKId: { type: string, description: Names an anchor key; an NAI. }
