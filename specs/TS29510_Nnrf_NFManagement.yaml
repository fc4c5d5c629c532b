openapi: 3.0.0
info:
  title: Nnrf_NFManagement
  version: 1.4.1
  description: How a function makes itself known to an NRF (TS 29.510 6.1).
servers:
  - url: '{apiRoot}/nnrf-nfm/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: [nnrf-nfm]
paths:
  /nf-instances/{nfInstanceID}:
    get:
      summary: Reads a profile.
      parameters:
        - name: nfInstanceID
          in: path
          required: true
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        - name: requester-features
          in: query
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
      responses:
        '200':
          description: The profile.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/NFProfile' }
        '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
        '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
        '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
        '406': { $ref: 'TS29571_CommonData.yaml#/components/responses/406' }
        '411': { $ref: 'TS29571_CommonData.yaml#/components/responses/411' }
        '413': { $ref: 'TS29571_CommonData.yaml#/components/responses/413' }
        '415': { $ref: 'TS29571_CommonData.yaml#/components/responses/415' }
        '429': { $ref: 'TS29571_CommonData.yaml#/components/responses/429' }
        '500': { $ref: 'TS29571_CommonData.yaml#/components/responses/500' }
        '501': { $ref: 'TS29571_CommonData.yaml#/components/responses/501' }
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
    put:
      summary: Registers a profile.
      parameters:
        - name: nfInstanceID
          in: path
          required: true
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/NFProfile' }
      responses:
        '200':
          description: Replaced.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/NFProfile' }
        '201':
          description: Registered.
          headers:
            Location: { required: true, schema: { type: string } }
          content:
            application/json:
              schema: { $ref: '#/components/schemas/NFProfile' }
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
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
    patch:
      summary: Changes a profile; this is also the heartbeat.
      parameters:
        - name: nfInstanceID
          in: path
          required: true
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
      requestBody:
        required: true
        content:
          application/json-patch+json:
            schema:
              type: array
              minItems: 1
              items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PatchItem' }
      responses:
        '200':
          description: Changed, with the new profile.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/NFProfile' }
        '204': { description: Changed. }
        '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
        '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
        '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
        '409': { $ref: 'TS29571_CommonData.yaml#/components/responses/409' }
        '411': { $ref: 'TS29571_CommonData.yaml#/components/responses/411' }
        '412': { $ref: 'TS29571_CommonData.yaml#/components/responses/412' }
        '413': { $ref: 'TS29571_CommonData.yaml#/components/responses/413' }
        '415': { $ref: 'TS29571_CommonData.yaml#/components/responses/415' }
        '429': { $ref: 'TS29571_CommonData.yaml#/components/responses/429' }
        '500': { $ref: 'TS29571_CommonData.yaml#/components/responses/500' }
        '501': { $ref: 'TS29571_CommonData.yaml#/components/responses/501' }
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
    delete:
      summary: Deregisters a profile.
      parameters:
        - name: nfInstanceID
          in: path
          required: true
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
      responses:
        '204': { description: Deregistered. }
        '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
        '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
        '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
        '411': { $ref: 'TS29571_CommonData.yaml#/components/responses/411' }
        '429': { $ref: 'TS29571_CommonData.yaml#/components/responses/429' }
        '500': { $ref: 'TS29571_CommonData.yaml#/components/responses/500' }
        '501': { $ref: 'TS29571_CommonData.yaml#/components/responses/501' }
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
  /subscriptions:
    post:
      summary: Subscribes to changes in the status of functions.
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/SubscriptionData' }
      responses:
        '201':
          description: Subscribed.
          headers:
            Location: { required: true, schema: { type: string } }
          content:
            application/json:
              schema: { $ref: '#/components/schemas/SubscriptionData' }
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
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
      callbacks:
        onNFStatusEvent:
          '{$request.body#/nfStatusNotificationUri}':
            post:
              summary: Says that a function has come, changed or left.
              requestBody:
                required: true
                content:
                  application/json:
                    schema: { $ref: '#/components/schemas/NotificationData' }
              responses:
                '204': { description: Taken. }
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
                '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
                default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
  /subscriptions/{subscriptionID}:
    delete:
      summary: Ends a subscription.
      parameters:
        - { name: subscriptionID, in: path, required: true, schema: { type: string } }
      responses:
        '204': { description: Ended. }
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
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
components:
  securitySchemes:
    oAuth2ClientCredentials:
      type: oauth2
      flows:
        clientCredentials:
          tokenUrl: '{nrfApiRoot}/oauth2/token'
          scopes: { nnrf-nfm: Every operation of this API. }
  schemas:
    NFProfile:
      description: What a function tells the NRF about itself.
      type: object
      required: [nfInstanceId, nfType, nfStatus]
      properties:
        nfInstanceId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        nfType: { $ref: '#/components/schemas/NFType' }
        nfStatus: { $ref: '#/components/schemas/NFStatus' }
        fqdn: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Fqdn' }
        ipv4Addresses:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Ipv4Addr' }
        ipv6Addresses:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Ipv6Addr' }
        priority: { type: integer, minimum: 0, maximum: 65535 }
        capacity: { type: integer, minimum: 0, maximum: 65535 }
        load: { type: integer, minimum: 0, maximum: 100 }
        nfServices:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/NFService' }
        nfServiceList:
          type: object
          minProperties: 1
          additionalProperties: { $ref: '#/components/schemas/NFService' }
        defaultNotificationSubscriptions:
          type: array
          items: { $ref: '#/components/schemas/DefaultNotificationSubscription' }
        heartBeatTimer: { type: integer, minimum: 1 }
        plmnList:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnId' }
        sNssais:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/ExtSnssai' }
        nsiList:
          type: array
          minItems: 1
          items: { type: string }
        nfSetIdList:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfSetId' }
        snpnList:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnIdNid' }
        interPlmnFqdn: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Fqdn' }
        udmInfo: { $ref: '#/components/schemas/UdmInfo' }
        udmInfoList:
          type: object
          minProperties: 1
          additionalProperties: { $ref: '#/components/schemas/UdmInfo' }
        nefInfo: { $ref: '#/components/schemas/NefInfo' }
        ausfInfo: { $ref: '#/components/schemas/AusfInfo' }
        aanfInfoList:
          type: object
          minProperties: 1
          additionalProperties: { $ref: '#/components/schemas/AanfInfo' }
        nssaafInfo: { $ref: '#/components/schemas/NssaafInfo' }
      anyOf:
        - required: [fqdn]
        - required: [ipv4Addresses]
        - required: [ipv6Addresses]
    NFService:
      description: One API of a function, and where it listens.
      type: object
      required: [serviceInstanceId, serviceName, versions, scheme, nfServiceStatus]
      properties:
        serviceInstanceId: { type: string }
        serviceName: { $ref: '#/components/schemas/ServiceName' }
        versions:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/NFServiceVersion' }
        scheme: { $ref: 'TS29571_CommonData.yaml#/components/schemas/UriScheme' }
        nfServiceStatus: { $ref: '#/components/schemas/NFServiceStatus' }
        fqdn: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Fqdn' }
        ipEndPoints:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/IpEndPoint' }
        apiPrefix: { type: string }
        priority: { type: integer, minimum: 0, maximum: 65535 }
        capacity: { type: integer, minimum: 0, maximum: 65535 }
        defaultNotificationSubscriptions:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/DefaultNotificationSubscription' }
        allowedNfTypes:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/NFType' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
        oauth2Required: { type: boolean }
        nfServiceSetIdList:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfServiceSetId' }
    NFServiceVersion:
      description: A version of an API.
      type: object
      required: [apiVersionInUri, apiFullVersion]
      properties:
        apiVersionInUri: { type: string }
        apiFullVersion: { type: string }
    IpEndPoint:
      description: An address and port.
      type: object
      properties:
        ipv4Address: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Ipv4Addr' }
        ipv6Address: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Ipv6Addr' }
        port: { type: integer, minimum: 0, maximum: 65535 }
    DefaultNotificationSubscription:
      description: Where a function takes notifications that it did not subscribe to.
      type: object
      required: [notificationType, callbackUri]
      properties:
        notificationType: { $ref: '#/components/schemas/NotificationType' }
        callbackUri: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uri' }
        interPlmnCallbackUri: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uri' }
    AusfInfo:
      description: Which subscribers an AUSF serves.
      type: object
      properties:
        groupId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfGroupId' }
        routingIndicators:
          type: array
          minItems: 1
          items: { type: string, pattern: '^[0-9]{1,4}$' }
        supiRanges:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/SupiRange' }
        suciInfos:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/SuciInfo' }
    AanfInfo:
      description: Which subscribers an AAnF serves.
      type: object
      properties:
        routingIndicators:
          type: array
          minItems: 1
          items: { type: string, pattern: '^[0-9]{1,4}$' }
    UdmInfo:
      description: Which subscribers a UDM serves.
      type: object
      properties:
        groupId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfGroupId' }
        supiRanges:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/SupiRange' }
        gpsiRanges:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/IdentityRange' }
        routingIndicators:
          type: array
          minItems: 1
          items: { type: string, pattern: '^[0-9]{1,4}$' }
        suciInfos:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/SuciInfo' }
    NssaafInfo:
      description: Which subscribers an NSSAAF serves.
      type: object
      properties:
        supiRanges:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/SupiRange' }
    SuciInfo:
      description: The SUCIs that have one of these routing indicators and one of these keys.
      type: object
      properties:
        routingInds:
          type: array
          minItems: 1
          items: { type: string, pattern: '^[0-9]{1,4}$' }
        hNwPubKeyIds:
          type: array
          minItems: 1
          items: { type: integer }
    SupiRange:
      description: The SUPIs from start to end, or those that match a pattern.
      type: object
      properties: &range
        start: { type: string, pattern: '^[0-9]+$' }
        end: { type: string, pattern: '^[0-9]+$' }
        pattern: { type: string }
    IdentityRange:
      description: The GPSIs from start to end, or those that match a pattern.
      type: object
      properties: *range
    NefInfo:
      description: What a NEF can do.
      type: object
      properties:
        uasNfFunctionalityInd: { type: boolean, default: false }
    SubscriptionData:
      description: Who wants to hear about which functions, and until when.
      type: object
      required: [nfStatusNotificationUri, subscriptionId]
      properties:
        nfStatusNotificationUri: { type: string }
        reqNfInstanceId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        subscrCond: { $ref: '#/components/schemas/SubscrCond' }
        subscriptionId: { type: string, readOnly: true }
        validityTime: { $ref: 'TS29571_CommonData.yaml#/components/schemas/DateTime' }
        reqNfType: { $ref: '#/components/schemas/NFType' }
        reqNfFqdn: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Fqdn' }
        reqSnssais:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/ExtSnssai' }
        reqSnpnList:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnIdNid' }
    SubscrCond:
      description: The functions that a subscription is about.
      type: object
    NfTypeCond:
      description: Every function of one type.
      type: object
      required: [nfType]
      properties:
        nfType: { $ref: '#/components/schemas/NFType' }
    NotificationData:
      description: What has happened to which function.
      type: object
      required: [event, nfInstanceUri]
      properties:
        event: { $ref: '#/components/schemas/NotificationEventType' }
        nfInstanceUri: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uri' }
    NotificationEventType:
      description: What can happen to a function.
      anyOf:
        - type: string
          enum: [NF_REGISTERED, NF_DEREGISTERED, NF_PROFILE_CHANGED]
        - type: string
    NFStatus:
      description: Whether a function may be chosen.
      anyOf:
        - type: string
          enum: [REGISTERED, SUSPENDED, UNDISCOVERABLE]
        - type: string
    NFServiceStatus:
      description: Whether a service may be chosen.
      anyOf:
        - type: string
          enum: [REGISTERED, SUSPENDED, UNDISCOVERABLE]
        - type: string
    NotificationType:
      description: What a default subscription is for.
      anyOf:
        - type: string
          enum: [NSSAA_REAUTH_NOTIFICATION, NSSAA_REVOC_NOTIFICATION,
                 DATA_RESTORATION_NOTIFICATION, UUAA_MM_AUTH_NOTIFICATION]
        - type: string
    ServiceName:
      description: An API, by the name in its URIs.
      anyOf:
        - type: string
          enum: [nudm-sdm, nudm-uecm, nudm-ueau, nausf-auth, nausf-sorprotection,
                 nausf-upuprotection, nnssaaf-nssaa, naanf-akma, nnssaaf-aiw, nudm-ee, namf-evts,
                 npanf-prosekey]
        - type: string
    NFType:
      description: A kind of network function.
      anyOf:
        - type: string
          enum: [NRF, UDM, AMF, SMF, AUSF, NEF, PCF, SMSF, NSSF, UDR, LMF, GMLC, 5G_EIR, SEPP, UPF,
                 N3IWF, AF, UDSF, BSF, CHF, NWDAF, PCSCF, CBCF, HSS, UCMF, SOR_AF, SPAF, MME, SCSAS,
                 SCEF, SCP, NSSAAF, ICSCF, SCSCF, DRA, IMS_AS, AANF, 5G_DDNMF, NSACF, MFAF, EASDF,
                 DCCF, MB_SMF, TSCTSF, ADRF, GBA_BSF, CEF, MB_UPF, NSWOF, PKMF, MNPF, SMS_GMSC,
                 SMS_IWMSC, MBSF, MBSTF, PANF, IP_SM_GW, SMS_ROUTER, DCSF, MRF, MRFP, MF, SLPKMF,
                 RH, EIF, AIOTF, ADM]
        - type: string
