openapi: 3.0.0
info:
  title: Nnrf_AccessToken
  version: 1.4.0
  description: OAuth 2.0 tokens from the NRF (TS 29.510 6.3).
paths:
  /oauth2/token:
    post:
      summary: Issues a token by the client credentials grant.
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema: { $ref: '#/components/schemas/AccessTokenReq' }
      responses:
        '200':
          description: The token.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/AccessTokenRsp' }
        '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
        '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
        '400':
          description: No token is issued (RFC 6749 5.2).
          content:
            application/json:
              schema: { $ref: '#/components/schemas/AccessTokenErr' }
        '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
        '411': { $ref: 'TS29571_CommonData.yaml#/components/responses/411' }
        '413': { $ref: 'TS29571_CommonData.yaml#/components/responses/413' }
        '415': { $ref: 'TS29571_CommonData.yaml#/components/responses/415' }
        '429': { $ref: 'TS29571_CommonData.yaml#/components/responses/429' }
        '500': { $ref: 'TS29571_CommonData.yaml#/components/responses/500' }
        '501': { $ref: 'TS29571_CommonData.yaml#/components/responses/501' }
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
components:
  schemas:
    AccessTokenReq:
      description: Who wants to use which services (6.3.5.2.2).
      type: object
      required: [grant_type, nfInstanceId, scope]
      properties:
        grant_type: { type: string, enum: [client_credentials] }
        nfInstanceId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        nfType: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/NFType' }
        targetNfType: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/NFType' }
        scope: &scope { type: string, pattern: '^([a-zA-Z0-9_:-]+)( [a-zA-Z0-9_:-]+)*$' }
        targetNfInstanceId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        requesterPlmn: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnId' }
        requesterPlmnList:
          deprecated: true
          type: array
          minItems: 2
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnId' }
        requesterSnssaiList:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Snssai' }
        requesterFqdn: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Fqdn' }
        requesterSnpnList:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnIdNid' }
        targetPlmn: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnId' }
        targetSnpn: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnIdNid' }
        targetSnssaiList:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Snssai' }
        targetNsiList:
          type: array
          minItems: 1
          items: { type: string }
        targetNfSetId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfSetId' }
        targetNfServiceSetId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfServiceSetId' }
        hnrfAccessTokenUri: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uri' }
        sourceNfInstanceId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        vendorId: &vendor { type: string, pattern: '^[0-9]{6}$' }
        analyticsIds:
          type: array
          minItems: 1
          items: { $ref: 'TS29520_Nnwdaf_EventsSubscription.yaml#/components/schemas/NwdafEvent' }
        requesterInterIndList:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/MlModelInterInd' }
        sourceVendorId: *vendor
        afId: { type: string }
    AccessTokenRsp:
      description: A token, and for how many seconds it holds.
      type: object
      required: [access_token, token_type]
      properties:
        access_token: { type: string }
        token_type: { type: string, enum: [Bearer] }
        expires_in: { type: integer }
        scope: *scope
    AccessTokenClaims:
      description: What a token says (6.3.5.2.4).
      type: object
      required: [iss, sub, aud, scope, exp]
      properties:
        iss: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        sub: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        aud:
          description: The type of the producer, or its instances.
          anyOf:
            - { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/NFType' }
            - type: array
              minItems: 1
              items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        scope: *scope
        exp: { type: integer }
        consumerPlmnId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnId' }
        consumerSnpnId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnIdNid' }
        producerPlmnId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnId' }
        producerSnpnId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnIdNid' }
        producerSnssaiList:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Snssai' }
        producerNsiList:
          type: array
          minItems: 1
          items: { type: string }
        producerNfSetId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfSetId' }
        producerNfServiceSetId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfServiceSetId' }
        sourceNfInstanceId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        iat: { type: integer }
    MlModelInterInd:
      description: The vendors who may have the models of one kind of analytics.
      type: object
      required: [analyticsId, vendorList]
      properties:
        analyticsId: { $ref: 'TS29520_Nnwdaf_EventsSubscription.yaml#/components/schemas/NwdafEvent' }
        vendorList:
          type: array
          minItems: 1
          items: *vendor
    AccessTokenErr:
      description: Why no token was issued.
      type: object
      required: [error]
      properties:
        error:
          type: string
          enum: [invalid_request, invalid_client, invalid_grant, unauthorized_client, unsupported_grant_type, invalid_scope]
        error_description: { type: string }
        error_uri: { type: string }
