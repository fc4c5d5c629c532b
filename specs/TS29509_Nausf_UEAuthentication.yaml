openapi: 3.0.0
info:
  title: Nausf_UEAuthentication
  version: 1.4.0
  description: Primary authentication of a UE (TS 29.509 6.1).
servers:
  - url: '{apiRoot}/nausf-auth/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: [nausf-auth]
paths:
  /ue-authentications:
    post:
      summary: Starts an authentication (5.2.2.2.2, 5.2.2.2.3).
      security:
        - {}
        - oAuth2ClientCredentials: [nausf-auth]
        - oAuth2ClientCredentials: [nausf-auth, 'nausf-auth:ue-authentications']
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/AuthenticationInfo' }
      responses:
        '201':
          description: The first challenge, and a link for its answer.
          headers:
            Location: { required: true, schema: { type: string } }
          content:
            application/3gppHal+json:
              schema: { $ref: '#/components/schemas/UEAuthenticationCtx' }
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
        '501': { $ref: 'TS29571_CommonData.yaml#/components/responses/501' }
        '502': { $ref: 'TS29571_CommonData.yaml#/components/responses/502' }
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
  /ue-authentications/deregister:
    post:
      summary: Drops the security context of a UE (5.2.2.3).
      security:
        - {}
        - oAuth2ClientCredentials: [nausf-auth]
        - oAuth2ClientCredentials: [nausf-auth, 'nausf-auth:ue-authentications']
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/DeregistrationInfo' }
      responses:
        '204': { description: Dropped. }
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
  /ue-authentications/{authCtxId}/5g-aka-confirmation:
    put:
      summary: Checks the answer to a 5G-AKA challenge (5.2.2.2.2).
      security:
        - {}
        - oAuth2ClientCredentials: [nausf-auth]
        - oAuth2ClientCredentials: [nausf-auth, 'nausf-auth:ue-authentications']
      parameters:
        - name: authCtxId
          in: path
          required: true
          schema: { type: string }
      requestBody:
        content:
          application/json:
            schema: { $ref: '#/components/schemas/ConfirmationData' }
      responses:
        '200':
          description: The result, with the key on success.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/ConfirmationDataResponse' }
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
    delete:
      summary: Withdraws the result of 5G-AKA (5.2.2.2.5).
      security:
        - {}
        - oAuth2ClientCredentials: [nausf-auth]
        - oAuth2ClientCredentials: [nausf-auth, 'nausf-auth:ue-authentications']
      parameters:
        - name: authCtxId
          in: path
          required: true
          schema: { type: string }
      responses:
        '204': { description: Withdrawn. }
        '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
        '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
        '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
        '429': { $ref: 'TS29571_CommonData.yaml#/components/responses/429' }
        '500': { $ref: 'TS29571_CommonData.yaml#/components/responses/500' }
        '502': { $ref: 'TS29571_CommonData.yaml#/components/responses/502' }
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
  /ue-authentications/{authCtxId}/eap-session:
    post:
      summary: Carries one round of EAP (5.2.2.2.3).
      security:
        - {}
        - oAuth2ClientCredentials: [nausf-auth]
        - oAuth2ClientCredentials: [nausf-auth, 'nausf-auth:ue-authentications']
      parameters:
        - name: authCtxId
          in: path
          required: true
          schema: { type: string }
      requestBody:
        content:
          application/json:
            schema: { $ref: '#/components/schemas/EapSession' }
      responses:
        '200':
          description: The result, or the next request and a link for its answer.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/EapSession' }
            application/3gppHal+json:
              schema:
                type: object
                required: [eapPayload, _links]
                properties:
                  eapPayload: { $ref: '#/components/schemas/EapPayload' }
                  _links:
                    type: object
                    minProperties: 1
                    additionalProperties: { $ref: 'TS29571_CommonData.yaml#/components/schemas/LinksValueSchema' }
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
    delete:
      summary: Withdraws the result of an EAP method (5.2.2.2.6).
      security:
        - {}
        - oAuth2ClientCredentials: [nausf-auth]
        - oAuth2ClientCredentials: [nausf-auth, 'nausf-auth:ue-authentications']
      parameters:
        - name: authCtxId
          in: path
          required: true
          schema: { type: string }
      responses:
        '204': { description: Withdrawn. }
        '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
        '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
        '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
        '429': { $ref: 'TS29571_CommonData.yaml#/components/responses/429' }
        '500': { $ref: 'TS29571_CommonData.yaml#/components/responses/500' }
        '502': { $ref: 'TS29571_CommonData.yaml#/components/responses/502' }
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
  /rg-authentications:
    post:
      summary: Admits a fixed gateway that its access network vouches for (5.2.2.2.4).
      security:
        - {}
        - oAuth2ClientCredentials: [nausf-auth]
        - oAuth2ClientCredentials: [nausf-auth, 'nausf-auth:rg-authentications']
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/RgAuthenticationInfo' }
      responses:
        '201':
          description: The result.
          headers:
            Location: { required: true, schema: { type: string } }
          content:
            application/json:
              schema: { $ref: '#/components/schemas/RgAuthCtx' }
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
  /prose-authentications:
    post:
      summary: Starts the authentication of a UE behind a relay, or uses its key (5.2.2.4.1).
      security:
        - {}
        - oAuth2ClientCredentials: [nausf-auth]
        - oAuth2ClientCredentials: [nausf-auth, 'nausf-auth:prose-authentications']
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/ProSeAuthenticationInfo' }
      responses:
        '200':
          description: The key for the link to the relay, made from the UE's CP-PRUK.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/ProSeAuthenticationResult' }
        '201':
          description: The challenge, and a link for its answer.
          headers:
            Location: { required: true, schema: { type: string } }
          content:
            application/3gppHal+json:
              schema: { $ref: '#/components/schemas/ProSeAuthenticationCtx' }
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
  /prose-authentications/{authCtxId}/prose-auth:
    post:
      summary: Carries one round of EAP for a UE behind a relay (5.2.2.4.1).
      security:
        - {}
        - oAuth2ClientCredentials: [nausf-auth]
        - oAuth2ClientCredentials: [nausf-auth, 'nausf-auth:prose-authentications']
      parameters:
        - { name: authCtxId, in: path, required: true, schema: { type: string } }
      requestBody:
        content:
          application/json:
            schema: { $ref: '#/components/schemas/ProSeEapSession' }
      responses:
        '200':
          description: The result, or the next request and a link for its answer.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/ProSeEapSession' }
            application/3gppHal+json:
              schema:
                type: object
                required: [eapPayload, _links]
                properties:
                  eapPayload: { $ref: '#/components/schemas/EapPayload' }
                  _links:
                    type: object
                    minProperties: 1
                    additionalProperties: { $ref: 'TS29571_CommonData.yaml#/components/schemas/LinksValueSchema' }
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
    delete:
      summary: Withdraws the result for a UE behind a relay (5.2.2.4.2).
      security:
        - {}
        - oAuth2ClientCredentials: [nausf-auth]
        - oAuth2ClientCredentials: [nausf-auth, 'nausf-auth:prose-authentications']
      parameters:
        - { name: authCtxId, in: path, required: true, schema: { type: string } }
      responses:
        '204': { description: Withdrawn. }
        '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
        '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
        '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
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
            nausf-auth: Every operation of this API.
            nausf-auth:ue-authentications: Primary authentication.
            nausf-auth:rg-authentications: The authentication of fixed gateways.
            nausf-auth:prose-authentications: The authentication of UEs behind a relay.
  schemas:
    AuthenticationInfo:
      description: Who is to be authenticated, and for which network (6.1.6.2.2).
      type: object
      required: [supiOrSuci, servingNetworkName]
      properties:
        supiOrSuci: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupiOrSuci' }
        servingNetworkName: { $ref: 'TS29503_Nudm_UEAU.yaml#/components/schemas/ServingNetworkName' }
        resynchronizationInfo: { $ref: 'TS29503_Nudm_UEAU.yaml#/components/schemas/ResynchronizationInfo' }
        pei: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Pei' }
        traceData: { $ref: 'TS29571_CommonData.yaml#/components/schemas/TraceData' }
        udmGroupId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfGroupId' }
        routingIndicator: { type: string, pattern: '^[0-9]{1,4}$' }
        cellCagInfo:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/CagId' }
        n5gcInd: { type: boolean, default: false }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
        nswoInd: { type: boolean, default: false }
        disasterRoamingInd: { type: boolean, default: false }
        onboardingInd: { type: boolean, default: false }
        aun3Ind: { type: boolean, default: false }
    UEAuthenticationCtx:
      description: A run that has begun (6.1.6.2.3).
      type: object
      required: [authType, 5gAuthData, _links]
      properties:
        authType: { $ref: '#/components/schemas/AuthType' }
        5gAuthData:
          description: The first challenge of the method (6.1.6.2.4).
          oneOf:
            - { $ref: '#/components/schemas/Av5gAka' }
            - { $ref: '#/components/schemas/EapPayload' }
        _links: &links
          type: object
          additionalProperties: { $ref: 'TS29571_CommonData.yaml#/components/schemas/LinksValueSchema' }
        servingNetworkName: { $ref: 'TS29503_Nudm_UEAU.yaml#/components/schemas/ServingNetworkName' }
    Av5gAka:
      description: The part of a vector that the serving network sees (6.1.6.2.5).
      type: object
      required: [rand, hxresStar, autn]
      properties:
        rand: { $ref: 'TS29503_Nudm_UEAU.yaml#/components/schemas/Rand' }
        hxresStar: { $ref: '#/components/schemas/HxresStar' }
        autn: { $ref: 'TS29503_Nudm_UEAU.yaml#/components/schemas/Autn' }
    ConfirmationData:
      description: The UE's answer, or null if there is none (6.1.6.2.6).
      type: object
      required: [resStar]
      properties:
        resStar: { $ref: '#/components/schemas/ResStar' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
    EapSession:
      description: One EAP message, and at the end the result (6.1.6.2.7).
      type: object
      required: [eapPayload]
      properties:
        eapPayload: { $ref: '#/components/schemas/EapPayload' }
        kSeaf: { $ref: '#/components/schemas/Kseaf' }
        _links: *links
        authResult: { $ref: '#/components/schemas/AuthResult' }
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
        pvsInfo:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/ServerAddressingInfo' }
        msk: { $ref: '#/components/schemas/Msk' }
    ConfirmationDataResponse:
      description: How 5G-AKA ended (6.1.6.2.8).
      type: object
      required: [authResult]
      properties:
        authResult: { $ref: '#/components/schemas/AuthResult' }
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        kseaf: { $ref: '#/components/schemas/Kseaf' }
        pvsInfo:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/ServerAddressingInfo' }
    RgAuthenticationInfo:
      description: A fixed gateway, and whether its access network checked it (6.1.6.2.9).
      type: object
      required: [suci, authenticatedInd]
      properties:
        suci: { $ref: '#/components/schemas/Suci' }
        authenticatedInd: { type: boolean, default: false }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
    RgAuthCtx:
      description: Whether a fixed gateway is admitted (6.1.6.2.10).
      type: object
      required: [authResult]
      properties:
        authResult: { $ref: '#/components/schemas/AuthResult' }
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        authInd: { type: boolean, default: false }
    DeregistrationInfo:
      description: Whose security context is stale (6.1.6.2.11).
      type: object
      required: [supi]
      properties:
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
    ProSeAuthenticationInfo:
      description: A UE behind a relay, by its SUCI or by the name of its key.
      type: object
      required: [relayServiceCode, nonce1, servingNetworkName]
      properties:
        supiOrSuci: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupiOrSuci' }
        5gPrukId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/5GPrukId' }
        relayServiceCode: { $ref: 'TS29571_CommonData.yaml#/components/schemas/RelayServiceCode' }
        nonce1: { $ref: '#/components/schemas/Nonce1' }
        servingNetworkName: { $ref: 'TS29503_Nudm_UEAU.yaml#/components/schemas/ServingNetworkName' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
    ProSeAuthenticationCtx:
      description: The authentication of a UE behind a relay, which has begun.
      type: object
      required: [authType, _links, proSeAuthData]
      properties:
        authType: { $ref: '#/components/schemas/AuthType' }
        _links: *links
        proSeAuthData: { $ref: '#/components/schemas/ProSeAuthData' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
    ProSeEapSession:
      description: One EAP message, and at the end the key for the link to the relay.
      type: object
      required: [eapPayload]
      properties:
        eapPayload: { $ref: '#/components/schemas/EapPayload' }
        knrProSe: { $ref: '#/components/schemas/KnrProSe' }
        _links: *links
        authResult: { $ref: '#/components/schemas/AuthResult' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
        nonce2: { $ref: '#/components/schemas/Nonce2' }
        5gPrukId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/5GPrukId' }
    ProSeAuthenticationResult:
      description: The key for the link to the relay, and the nonce that went into it.
      type: object
      properties:
        knrProSe: { $ref: '#/components/schemas/KnrProSe' }
        nonce2: { $ref: '#/components/schemas/Nonce2' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
    AuthType:
      description: The method of a run (6.1.6.3.3).
      anyOf:
        - type: string
          enum: [5G_AKA, EAP_AKA_PRIME, EAP_TLS, EAP_TTLS]
        - type: string
    AuthResult:
      description: How a run stands (6.1.6.3.4).
      type: string
      enum: [AUTHENTICATION_SUCCESS, AUTHENTICATION_FAILURE, AUTHENTICATION_ONGOING]
    EapPayload: { type: string, format: byte, nullable: true }
    ProSeAuthData: { $ref: '#/components/schemas/EapPayload' }
    KnrProSe: { type: string, pattern: '[A-Fa-f0-9]{64}' }
    Nonce1: { type: string, format: byte, nullable: true }
    Nonce2: { type: string, format: byte, nullable: true }
    ResStar: { type: string, pattern: '[A-Fa-f0-9]{32}', nullable: true }
    HxresStar: { type: string, pattern: '[A-Fa-f0-9]{32}' }
    Kseaf: { type: string, pattern: '[A-Fa-f0-9]{64}' }
    Msk: { type: string, pattern: '[A-Fa-f0-9]{128}' }
    Suci:
      type: string
      pattern: '^(suci-(0-[0-9]{3}-[0-9]{2,3}|[1-7]-.+)-[0-9]{1,4}-(0-0-.+|[a-fA-F1-9]-([1-9]|[1-9][0-9]|1[0-9]{2}|2[0-4][0-9]|25[0-5])-[a-fA-F0-9]+)|.+)$'
