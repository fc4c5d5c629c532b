openapi: 3.0.0
info:
  title: Nnssaaf_AIW
  version: 1.2.0
  description: Primary authentication by the AAA server of a credentials holder (TS 29.526 6.2).
servers:
  - url: '{apiRoot}/nnssaaf-aiw/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: [nnssaaf-aiw]
paths:
  /authentications:
    post:
      summary: Starts an authentication at the AAA server of the SUPI's realm (5.3.2.2).
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/AuthInfo' }
      responses:
        '201':
          description: The server's first message.
          headers:
            Location: { required: true, schema: { type: string } }
          content:
            application/json:
              schema: { $ref: '#/components/schemas/AuthContext' }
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
        '504': { $ref: 'TS29571_CommonData.yaml#/components/responses/504' }
  /authentications/{authCtxId}:
    put:
      summary: Carries one more round (5.3.2.2).
      parameters:
        - { name: authCtxId, in: path, required: true, schema: { type: string } }
      requestBody:
        content:
          application/json:
            schema: { $ref: '#/components/schemas/AuthConfirmationData' }
      responses:
        '200':
          description: The server's next message, and at the end the result.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/AuthConfirmationResponse' }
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
        '504': { $ref: 'TS29571_CommonData.yaml#/components/responses/504' }
components:
  securitySchemes:
    oAuth2ClientCredentials:
      type: oauth2
      flows:
        clientCredentials:
          tokenUrl: '{nrfApiRoot}/oauth2/token'
          scopes: { nnssaaf-aiw: Every operation of this API. }
  schemas:
    AuthInfo:
      description: Who is to be authenticated, and the first message for the server.
      type: object
      required: [supi]
      properties:
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        eapIdRsp: { $ref: 'TS29526_Nnssaaf_NSSAA.yaml#/components/schemas/EapMessage' }
        ttlsInnerMethodContainer: { $ref: 'TS29526_Nnssaaf_NSSAA.yaml#/components/schemas/EapMessage' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
    AuthContext:
      description: An authentication that has begun.
      type: object
      required: [supi, authCtxId]
      properties:
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        authCtxId: { $ref: '#/components/schemas/AuthCtxId' }
        eapMessage: { $ref: 'TS29526_Nnssaaf_NSSAA.yaml#/components/schemas/EapMessage' }
        ttlsInnerMethodContainer: { $ref: 'TS29526_Nnssaaf_NSSAA.yaml#/components/schemas/EapMessage' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
    AuthConfirmationData:
      description: A message from the UE.
      type: object
      required: [supi, eapMessage]
      properties:
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        eapMessage: { $ref: 'TS29526_Nnssaaf_NSSAA.yaml#/components/schemas/EapMessage' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
    AuthConfirmationResponse:
      description: A message for the UE, and on success the key and the UE's real identity.
      type: object
      required: [supi, eapMessage]
      properties:
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        eapMessage: { $ref: 'TS29526_Nnssaaf_NSSAA.yaml#/components/schemas/EapMessage' }
        authResult: { $ref: 'TS29571_CommonData.yaml#/components/schemas/AuthStatus' }
        pvsInfo:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/ServerAddressingInfo' }
        msk: { $ref: 'TS29509_Nausf_UEAuthentication.yaml#/components/schemas/Msk' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
    AuthCtxId: { type: string }
