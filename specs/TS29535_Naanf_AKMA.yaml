openapi: 3.0.0
info:
  title: Naanf_AKMA
  version: 1.2.0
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
      security:
        - {}
        - oAuth2ClientCredentials: [naanf-akma]
        - oAuth2ClientCredentials: [naanf-akma, 'naanf-akma:anchorkey']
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
        '502': { $ref: 'TS29571_CommonData.yaml#/components/responses/502' }
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
  /retrieve-applicationkey:
    post:
      summary: Derives the key of one application function (TS 33.535 6.2).
      security:
        - {}
        - oAuth2ClientCredentials: [naanf-akma]
        - oAuth2ClientCredentials: [naanf-akma, 'naanf-akma:applicationkeyget']
        - oAuth2ClientCredentials:
            [naanf-akma, 'naanf-akma:applicationkeyget', 'naanf-akma:applicationkeyget:supi-access']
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
        '502': { $ref: 'TS29571_CommonData.yaml#/components/responses/502' }
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
      callbacks:
        ServiceDisablementNotification:
          '{$request.body#/notifUri}':
            post:
              summary: Says that a key must no longer be used (TS 33.535 6.8).
              requestBody:
                required: true
                content:
                  application/json:
                    schema: { $ref: 'TS29522_AKMA.yaml#/components/schemas/ServiceDisableNotif' }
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
  /remove-context:
    post:
      summary: Forgets the anchor key of a UE (TS 33.535 6.6).
      security:
        - {}
        - oAuth2ClientCredentials: [naanf-akma]
        - oAuth2ClientCredentials: [naanf-akma, 'naanf-akma:anchorkey']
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
          scopes:
            naanf-akma: Every operation of this API.
            naanf-akma:anchorkey: Storing and removing anchor keys.
            naanf-akma:applicationkeyget: Fetching application keys.
            naanf-akma:applicationkeyget:supi-access: Being told the SUPI of the UE.
  schemas:
    AkmaKeyInfo:
      description: An anchor key, its identifier and its owner.
      type: object
      required: [aKId, kAkma]
      properties:
        suppFeat: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        aKId: { $ref: 'TS29522_AKMA.yaml#/components/schemas/AKId' }
        kAkma: { type: string }
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
      oneOf:
        - required: [supi]
        - required: [gpsi]
    CtxRemove:
      description: Whose anchor key is to go.
      type: object
      properties:
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
