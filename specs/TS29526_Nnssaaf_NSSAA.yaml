openapi: 3.0.0
info:
  title: Nnssaaf_NSSAA
  version: 1.3.0
  description: Authentication for a network slice (TS 29.526 6.1).
servers:
  - url: '{apiRoot}/nnssaaf-nssaa/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: [nnssaaf-nssaa]
paths:
  /slice-authentications:
    post:
      summary: Starts the authentication of a UE for a slice (5.2.2.2).
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/SliceAuthInfo' }
      responses:
        '201':
          description: The first EAP request.
          headers:
            Location: { required: true, schema: { type: string } }
          content:
            application/json:
              schema: { $ref: '#/components/schemas/SliceAuthContext' }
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
      callbacks:
        reauthenticationNotification:
          '{$request.body#/reauthNotifUri}':
            post:
              summary: Asks the AMF to authenticate again (5.2.2.3).
              requestBody:
                required: true
                content:
                  application/json:
                    schema: { $ref: '#/components/schemas/SliceAuthReauthNotification' }
              responses: &notified
                '204': { description: Accepted. }
                '307': &redirect
                  description: The notification belongs at another URI.
                  headers:
                    Location: { required: true, schema: { type: string } }
                  content:
                    application/json:
                      schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/RedirectResponse' }
                '308': *redirect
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
        revocationNotification:
          '{$request.body#/revocNotifUri}':
            post:
              summary: Tells the AMF that the slice is withdrawn (5.2.2.4).
              requestBody:
                required: true
                content:
                  application/json:
                    schema: { $ref: '#/components/schemas/SliceAuthRevocNotification' }
              responses: *notified
  /slice-authentications/{authCtxId}:
    put:
      summary: Carries one further round of EAP (5.2.2.2).
      parameters:
        - name: authCtxId
          in: path
          required: true
          schema: { type: string }
      requestBody:
        content:
          application/json:
            schema: { $ref: '#/components/schemas/SliceAuthConfirmationData' }
      responses:
        '200':
          description: The next EAP request, or the result.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/SliceAuthConfirmationResponse' }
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
          scopes: { nnssaaf-nssaa: Every operation of this API. }
  schemas:
    SliceAuthInfo:
      description: A UE, a slice, and the UE's EAP identity if the AMF has it.
      type: object
      required: [gpsi, snssai, eapIdRsp]
      properties:
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
        snssai: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Snssai' }
        eapIdRsp: { $ref: '#/components/schemas/EapMessage' }
        amfInstanceId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        reauthNotifUri: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uri' }
        revocNotifUri: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uri' }
    SliceAuthContext:
      description: A run that has begun.
      type: object
      required: [gpsi, snssai, authCtxId, eapMessage]
      properties:
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
        snssai: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Snssai' }
        authCtxId: { $ref: '#/components/schemas/SliceAuthCtxId' }
        eapMessage: { $ref: '#/components/schemas/EapMessage' }
    SliceAuthConfirmationData:
      description: An EAP response of the UE.
      type: object
      required: [gpsi, snssai, eapMessage]
      properties:
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
        snssai: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Snssai' }
        eapMessage: { $ref: '#/components/schemas/EapMessage' }
    SliceAuthConfirmationResponse:
      description: An EAP message for the UE, and at the end the result.
      type: object
      required: [gpsi, snssai, eapMessage]
      properties:
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
        snssai: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Snssai' }
        eapMessage: { $ref: '#/components/schemas/EapMessage' }
        authResult: { $ref: 'TS29571_CommonData.yaml#/components/schemas/AuthStatus' }
    SliceAuthReauthNotification:
      description: Who must authenticate again, and for which slice.
      type: object
      required: [notifType, gpsi, snssai]
      properties:
        notifType: { $ref: '#/components/schemas/SliceAuthNotificationType' }
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
        snssai: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Snssai' }
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
    SliceAuthRevocNotification:
      description: Who loses which slice.
      type: object
      required: [notifType, gpsi, snssai]
      properties:
        notifType: { $ref: '#/components/schemas/SliceAuthNotificationType' }
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
        snssai: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Snssai' }
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
    SliceAuthNotificationType:
      description: What the AAA server asked for.
      type: string
      enum: [SLICE_RE_AUTH, SLICE_REVOCATION]
    SliceAuthCtxId: { type: string }
    EapMessage: { type: string, format: byte, nullable: true }
