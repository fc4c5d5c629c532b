openapi: 3.0.0
info:
  title: Naf_Authentication
  version: 1.2.0
  description: What a UAS-NF asks of a USS (TS 29.255 5.1).
servers:
  - url: '{apiRoot}/naf-auth/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: []
paths:
  /request-auth:
    post:
      summary: Carries one round of a UAV's authentication (4.2.2.2).
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/UAVAuthInfo' }
      responses:
        '200':
          description: The next message for the UAV, or the result.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/UAVAuthResponse' }
        '307': { $ref: 'TS29122_CommonData.yaml#/components/responses/307' }
        '308': { $ref: 'TS29122_CommonData.yaml#/components/responses/308' }
        '400': { $ref: 'TS29122_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29122_CommonData.yaml#/components/responses/401' }
        '403':
          description: The UAV is refused.
          content:
            application/problem+json:
              schema: { $ref: '#/components/schemas/ProblemDetailsAuthenticateAuthorize' }
        '404': { $ref: 'TS29122_CommonData.yaml#/components/responses/404' }
        '411': { $ref: 'TS29122_CommonData.yaml#/components/responses/411' }
        '413': { $ref: 'TS29122_CommonData.yaml#/components/responses/413' }
        '415': { $ref: 'TS29122_CommonData.yaml#/components/responses/415' }
        '429': { $ref: 'TS29122_CommonData.yaml#/components/responses/429' }
        '500': { $ref: 'TS29122_CommonData.yaml#/components/responses/500' }
        '503': { $ref: 'TS29122_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29122_CommonData.yaml#/components/responses/default' }
      callbacks:
        reauthRevokeNotification:
          '{$request.body#/notifyUri}':
            post:
              summary: Re-authenticates, updates or revokes a UAV.
              requestBody:
                required: true
                content:
                  application/json:
                    schema: { $ref: '#/components/schemas/ReauthRevokeNotify' }
              responses:
                '204': { description: Accepted. }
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
          scopes: {}
  schemas:
    UAVAuthInfo:
      description: A message from a UAV.
      type: object
      required: [gpsi, serviceLevelId]
      properties:
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
        serviceLevelId: { type: string }
        notifyUri: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uri' }
        notifyCorrId: { type: string }
        ipAddr: { $ref: 'TS29571_CommonData.yaml#/components/schemas/IpAddr' }
        pei: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Pei' }
        authMsg: { type: string }
        authContainer:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/AuthContainer' }
        uavLocInfo: { $ref: 'TS29122_CommonData.yaml#/components/schemas/LocationArea5G' }
        suppFeat: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
    UAVAuthResponse:
      description: A message for a UAV, and at the end the result.
      type: object
      properties:
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
        authContainer:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/AuthContainer' }
        authMsg: { type: string }
        authResult: { $ref: '#/components/schemas/AuthResult' }
        serviceLevelId: { type: string }
        suppFeat: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
        authSessAmbr: { $ref: 'TS29571_CommonData.yaml#/components/schemas/BitRate' }
        authProfIndex: { type: string }
        ussInfo:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/UssInfo' }
    UssInfo:
      description: A USS, and where it is in charge.
      type: object
      required: [ussAddr]
      properties:
        ussAddr: { $ref: 'TS29517_Naf_EventExposure.yaml#/components/schemas/AddrFqdn' }
        geoAreas:
          type: array
          minItems: 1
          items: { $ref: 'TS29522_AMPolicyAuthorization.yaml#/components/schemas/GeographicalArea' }
    ReauthRevokeNotify:
      description: A decision about an authorised UAV.
      type: object
      required: [gpsi, serviceLevelId, notifyType]
      properties:
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
        serviceLevelId: { type: string }
        notifyCorrId: { type: string }
        authContainer:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/AuthContainer' }
        authMsg: { type: string }
        notifyType: { $ref: '#/components/schemas/NotifyType' }
        ipAddr: { $ref: 'TS29571_CommonData.yaml#/components/schemas/IpAddr' }
    AuthContainer:
      description: The payload or result of one procedure.
      type: object
      properties:
        authMsgType: { $ref: '#/components/schemas/AuthMsgType' }
        authMsgPayload: { $ref: 'TS29571_CommonData.yaml#/components/schemas/RefToBinaryData' }
        authResult: { $ref: '#/components/schemas/AuthResult' }
    ProblemDetailsAuthenticateAuthorize:
      description: A refusal, and whether the UAV's sessions are to end.
      allOf:
        - { $ref: 'TS29122_CommonData.yaml#/components/schemas/ProblemDetails' }
        - type: object
          properties:
            uasResRelInd: { type: boolean }
    AuthResult:
      description: The verdict of the USS.
      anyOf:
        - type: string
          enum: [AUTH_SUCCESS, AUTH_FAIL]
        - type: string
    NotifyType:
      description: What the USS asks for.
      anyOf:
        - type: string
          enum: [REAUTHENTICATE, REAUTHORIZE, REVOKE]
        - type: string
    AuthMsgType:
      description: The procedure that a payload belongs to.
      anyOf:
        - type: string
          enum: [UUAA, C2AUTH]
        - type: string
