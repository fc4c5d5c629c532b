openapi: 3.0.0
info:
  title: Nudm_UEAU
  version: 1.4.0
  description: What an AUSF asks of a UDM (TS 29.503 6.3).
servers:
  - url: '{apiRoot}/nudm-ueau/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: [nudm-ueau]
paths:
  /{supiOrSuci}/security-information/generate-auth-data:
    post:
      summary: Picks the method for a UE and makes a vector.
      parameters:
        - name: supiOrSuci
          in: path
          required: true
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupiOrSuci' }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/AuthenticationInfoRequest' }
      responses:
        '200':
          description: The method, and its vector if it has one.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/AuthenticationInfoResult' }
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
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
  /{supiOrSuci}/security-information-rg:
    get:
      summary: Says whether a fixed gateway needs authentication.
      parameters:
        - name: supiOrSuci
          in: path
          required: true
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupiOrSuci' }
        - { name: authenticated-ind, in: query, required: true, schema: { type: boolean } }
      responses:
        '200':
          description: The decision.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/RgAuthCtx' }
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
  /{supi}/auth-events:
    post:
      summary: Records how an authentication ended.
      parameters:
        - name: supi
          in: path
          required: true
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/AuthEvent' }
      responses:
        '201':
          description: Recorded.
          headers:
            Location: { required: true, schema: { type: string } }
          content:
            application/json:
              schema: { $ref: '#/components/schemas/AuthEvent' }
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
        dataRestorationNotification:
          '{$request.body#/dataRestorationCallbackUri}':
            post:
              summary: Says that recorded results may have been lost (5.4.2.7).
              requestBody:
                required: true
                content:
                  application/json:
                    schema: { $ref: 'TS29503_Nudm_UECM.yaml#/components/schemas/DataRestorationNotification' }
              responses:
                '204': { description: Taken. }
                '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
                '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
                '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
                '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
                '409': { $ref: 'TS29571_CommonData.yaml#/components/responses/409' }
                '500': { $ref: 'TS29571_CommonData.yaml#/components/responses/500' }
                '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
                default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
  /{supi}/auth-events/{authEventId}:
    put:
      summary: Withdraws a recorded result.
      parameters:
        - name: supi
          in: path
          required: true
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        - { name: authEventId, in: path, required: true, schema: { type: string } }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/AuthEvent' }
      responses:
        '204': { description: Withdrawn. }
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
  /{supiOrSuci}/prose-security-information/generate-av:
    post:
      summary: Makes a vector for a UE behind a relay.
      parameters:
        - name: supiOrSuci
          in: path
          required: true
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupiOrSuci' }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/ProSeAuthenticationInfoRequest' }
      responses:
        '200':
          description: The vector.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/ProSeAuthenticationInfoResult' }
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
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
components:
  securitySchemes:
    oAuth2ClientCredentials:
      type: oauth2
      flows:
        clientCredentials:
          tokenUrl: '{nrfApiRoot}/oauth2/token'
          scopes: { nudm-ueau: Every operation of this API. }
  schemas:
    AuthenticationInfoRequest:
      description: The circumstances of an authentication.
      type: object
      required: [servingNetworkName, ausfInstanceId]
      properties:
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
        servingNetworkName: { $ref: '#/components/schemas/ServingNetworkName' }
        resynchronizationInfo: { $ref: '#/components/schemas/ResynchronizationInfo' }
        ausfInstanceId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        cellCagInfo:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/CagId' }
        n5gcInd: { type: boolean, default: false }
        nswoInd: { type: boolean, default: false }
        disasterRoamingInd: { type: boolean, default: false }
        aun3Ind: { type: boolean, default: false }
    AuthenticationInfoResult:
      description: How a UE is to be authenticated.
      type: object
      required: [authType]
      properties:
        authType: { $ref: '#/components/schemas/AuthType' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
        authenticationVector: { $ref: '#/components/schemas/AuthenticationVector' }
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        akmaInd: { type: boolean, default: false }
        authAaa: { type: boolean, default: false }
        routingId: { type: string, pattern: '^[0-9]{1,4}$' }
        pvsInfo:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/ServerAddressingInfo' }
        mskInd: { type: boolean, default: false }
    AuthenticationVector:
      description: A vector for one of the two AKA methods.
      oneOf:
        - { $ref: '#/components/schemas/AvEapAkaPrime' }
        - { $ref: '#/components/schemas/Av5GHeAka' }
      discriminator:
        propertyName: avType
        mapping:
          5G_HE_AKA: '#/components/schemas/Av5GHeAka'
          EAP_AKA_PRIME: '#/components/schemas/AvEapAkaPrime'
    AvEapAkaPrime:
      description: A vector for EAP-AKA' (TS 33.501 6.1.3.1).
      type: object
      required: [avType, rand, xres, autn, ckPrime, ikPrime]
      properties:
        avType: { $ref: '#/components/schemas/AvType' }
        rand: { $ref: '#/components/schemas/Rand' }
        xres: { $ref: '#/components/schemas/Xres' }
        autn: { $ref: '#/components/schemas/Autn' }
        ckPrime: { $ref: '#/components/schemas/CkPrime' }
        ikPrime: { $ref: '#/components/schemas/IkPrime' }
    Av5GHeAka:
      description: A vector for 5G-AKA (TS 33.501 6.1.3.2).
      type: object
      required: [avType, rand, xresStar, autn, kausf]
      properties:
        avType: { $ref: '#/components/schemas/AvType' }
        rand: { $ref: '#/components/schemas/Rand' }
        xresStar: { $ref: '#/components/schemas/XresStar' }
        autn: { $ref: '#/components/schemas/Autn' }
        kausf: { $ref: '#/components/schemas/Kausf' }
    ResynchronizationInfo:
      description: A refused challenge, and the USIM's sequence number in reply.
      type: object
      required: [rand, auts]
      properties:
        rand: { $ref: '#/components/schemas/Rand' }
        auts: { $ref: '#/components/schemas/Auts' }
    AuthEvent:
      description: The result of an authentication (TS 33.501 6.1.4).
      type: object
      required: [nfInstanceId, success, timeStamp, authType, servingNetworkName]
      properties:
        nfInstanceId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        success: { type: boolean }
        timeStamp: { $ref: 'TS29571_CommonData.yaml#/components/schemas/DateTime' }
        authType: { $ref: '#/components/schemas/AuthType' }
        servingNetworkName: { $ref: '#/components/schemas/ServingNetworkName' }
        authRemovalInd: { type: boolean, default: false }
        nfSetId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfSetId' }
        resetIds:
          type: array
          minItems: 1
          items: { type: string }
        dataRestorationCallbackUri: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uri' }
        udrRestartInd: { type: boolean, default: false }
        lastSynchronizationTime: { $ref: 'TS29571_CommonData.yaml#/components/schemas/DateTime' }
        nswoInd: { type: boolean, default: false }
    RgAuthCtx:
      description: Whether a fixed gateway may do without authentication.
      type: object
      required: [authInd]
      properties:
        authInd: { type: boolean, default: false }
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
    ProSeAuthenticationInfoRequest:
      description: The relay service that a UE wants, and the relay's network.
      type: object
      required: [servingNetworkName, relayServiceCode]
      properties:
        servingNetworkName: { $ref: '#/components/schemas/ServingNetworkName' }
        relayServiceCode: { $ref: 'TS29571_CommonData.yaml#/components/schemas/RelayServiceCode' }
        resynchronizationInfo: { $ref: '#/components/schemas/ResynchronizationInfo' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
    ProSeAuthenticationInfoResult:
      description: How a UE behind a relay is to be authenticated.
      type: object
      required: [authType]
      properties:
        authType: { $ref: '#/components/schemas/AuthType' }
        proseAuthenticationVectors: { $ref: '#/components/schemas/ProSeAuthenticationVectors' }
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
    ProSeAuthenticationVectors:
      type: array
      minItems: 1
      maxItems: 5
      items: { $ref: '#/components/schemas/AvEapAkaPrime' }
    AuthType:
      description: The method that a subscription uses.
      anyOf:
        - type: string
          enum: [5G_AKA, EAP_AKA_PRIME, EAP_TLS, NONE, EAP_TTLS]
        - type: string
    AvType:
      description: The kind of a vector.
      anyOf:
        - type: string
          enum: [5G_HE_AKA, EAP_AKA_PRIME]
        - type: string
    ServingNetworkName:
      description: The name that keys are bound to (TS 33.501 6.1.1.4).
      type: string
      pattern: '^(5G:mnc[0-9]{3}[.]mcc[0-9]{3}[.]3gppnetwork[.]org(:[A-F0-9]{11})?)$'
    Rand: { type: string, pattern: '^[A-Fa-f0-9]{32}$' }
    Autn: { type: string, pattern: '^[A-Fa-f0-9]{32}$' }
    Auts: { type: string, pattern: '^[A-Fa-f0-9]{28}$' }
    Xres: { type: string, pattern: '^[A-Fa-f0-9]{8,32}$' }
    XresStar: { type: string, pattern: '^[A-Fa-f0-9]{32}$' }
    CkPrime: { type: string, pattern: '^[A-Fa-f0-9]{32}$' }
    IkPrime: { type: string, pattern: '^[A-Fa-f0-9]{32}$' }
    Kausf: { type: string, pattern: '^[A-Fa-f0-9]{64}$' }
