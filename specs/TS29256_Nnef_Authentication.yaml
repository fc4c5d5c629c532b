openapi: 3.0.0
info:
  title: Nnef_Authentication
  version: 1.2.0
  description: Authentication and authorisation of drones (TS 29.256 6.1).
servers:
  - url: '{apiRoot}/nnef-authentication/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: [nnef-authentication]
paths:
  /uav-authentications:
    post:
      summary: Carries one round between a UAV and its USS (5.2.2.2).
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/UAVAuthInfo' }
      responses:
        '200':
          description: The next message for the UAV, or success.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/UAVAuthResponse' }
        '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
        '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
        '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
        '403':
          description: The USS refused the UAV.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/UAVAuthFailure' }
        '504': { $ref: 'TS29571_CommonData.yaml#/components/responses/504' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
      callbacks:
        authNotification:
          '{$request.body#/authNotificationURI}':
            post:
              summary: Passes a decision of the USS to the AMF or SMF (5.2.2.3).
              requestBody:
                required: true
                content:
                  application/json:
                    schema: { $ref: '#/components/schemas/AuthNotification' }
              responses:
                '204': { description: Accepted. }
                '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
                '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
                '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
                default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
components:
  securitySchemes:
    oAuth2ClientCredentials:
      type: oauth2
      flows:
        clientCredentials:
          tokenUrl: '{nrfApiRoot}/oauth2/token'
          scopes: { nnef-authentication: Every operation of this API. }
  schemas:
    UAVAuthInfo:
      description: A message from a UAV, with what the network knows of it (6.1.6.2.2).
      type: object
      required: [gpsi, serviceLevelId, nfType]
      properties:
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
        serviceLevelId: { type: string }
        authNotificationURI: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uri' }
        ipAddr: { $ref: 'TS29571_CommonData.yaml#/components/schemas/IpAddr' }
        pei: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Pei' }
        authServerAddress: { type: string }
        authMsg:
          deprecated: true
          allOf: [{ $ref: 'TS29571_CommonData.yaml#/components/schemas/RefToBinaryData' }]
        authContainer:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/AuthContainer' }
        ueLocInfo: { $ref: 'TS29571_CommonData.yaml#/components/schemas/UserLocation' }
        dnn: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Dnn' }
        sNssai: { $ref: 'TS29571_CommonData.yaml#/components/schemas/ExtSnssai' }
        nfType: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/NFType' }
    AuthNotification:
      description: A decision of the USS about an authorised UAV (6.1.6.2.3).
      type: object
      required: [gpsi, serviceLevelId, notifType, notifyCorrId]
      properties:
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
        serviceLevelId: { type: string }
        notifyCorrId: { type: string }
        authMsg:
          deprecated: true
          allOf: [{ $ref: 'TS29571_CommonData.yaml#/components/schemas/RefToBinaryData' }]
        authContainer:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/AuthContainer' }
        notifType: { $ref: '#/components/schemas/NotifType' }
    UAVAuthResponse:
      description: A message for a UAV, and at the end the result (6.1.6.2.4).
      type: object
      required: [gpsi]
      properties:
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
        serviceLevelId: { type: string }
        authMsg:
          deprecated: true
          allOf: [{ $ref: 'TS29571_CommonData.yaml#/components/schemas/RefToBinaryData' }]
        authContainer:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/AuthContainer' }
        authResult:
          deprecated: true
          allOf: [{ $ref: '#/components/schemas/AuthResult' }]
        notifyCorrId: { type: string }
        authSessAmbr: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Ambr' }
        authProfIndex: { type: string }
    UAVAuthFailure:
      description: A refusal, and whether the UAV's sessions are to end (6.1.6.2.5).
      type: object
      required: [error]
      properties:
        error: { $ref: 'TS29571_CommonData.yaml#/components/schemas/ProblemDetails' }
        uasResourceRelease: { type: boolean, default: false }
    AuthContainer:
      description: The payload or result of one procedure, UUAA or C2.
      type: object
      properties:
        authMsgType: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Bytes' }
        authMsgPayload: { $ref: 'TS29571_CommonData.yaml#/components/schemas/RefToBinaryData' }
        authResult: { $ref: '#/components/schemas/AuthResult' }
    AuthResult:
      description: The verdict of the USS (6.1.6.3.3).
      anyOf:
        - type: string
          enum: [AUTH_SUCCESS, AUTH_FAIL]
        - type: string
    NotifType:
      description: What the USS asked for (6.1.6.3.4).
      anyOf:
        - type: string
          enum: [REAUTH, UPDATEAUTH, REVOKE]
        - type: string
