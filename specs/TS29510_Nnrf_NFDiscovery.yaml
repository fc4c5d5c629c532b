openapi: 3.0.0
info:
  title: Nnrf_NFDiscovery
  version: 1.4.1
  description: How a function finds its peers (TS 29.510 6.2).
servers:
  - url: '{apiRoot}/nnrf-disc/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: [nnrf-disc]
paths:
  /nf-instances:
    get:
      summary: Lists the functions that match.
      parameters:
        - name: target-nf-type
          in: query
          required: true
          schema: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/NFType' }
        - name: requester-nf-type
          in: query
          required: true
          schema: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/NFType' }
        - name: requester-nf-instance-id
          in: query
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        - name: service-names
          in: query
          explode: false
          schema:
            type: array
            minItems: 1
            items: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/ServiceName' }
        - name: target-nf-instance-id
          in: query
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        - name: routing-indicator
          in: query
          schema: { type: string, pattern: '^[0-9]{1,4}$' }
        - name: group-id-list
          in: query
          explode: false
          schema:
            type: array
            minItems: 1
            items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfGroupId' }
        - name: supi
          in: query
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
        - name: gpsi
          in: query
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
        - name: requester-nf-instance-fqdn
          in: query
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Fqdn' }
        - name: requester-snssais
          in: query
          content:
            application/json:
              schema:
                type: array
                minItems: 1
                items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/ExtSnssai' }
        - name: requester-snpn-list
          in: query
          content:
            application/json:
              schema:
                type: array
                minItems: 1
                items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnIdNid' }
        - name: target-plmn-list
          in: query
          content:
            application/json:
              schema:
                type: array
                minItems: 1
                items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnId' }
        - name: requester-plmn-list
          in: query
          content:
            application/json:
              schema:
                type: array
                minItems: 1
                items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnId' }
        - name: target-snpn
          in: query
          content:
            application/json:
              schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnIdNid' }
        - { name: home-pub-key-id, in: query, schema: { type: integer } }
      responses:
        '200':
          description: The matches, which may be none.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/SearchResult' }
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
components:
  securitySchemes:
    oAuth2ClientCredentials:
      type: oauth2
      flows:
        clientCredentials:
          tokenUrl: '{nrfApiRoot}/oauth2/token'
          scopes: { nnrf-disc: Every operation of this API. }
  schemas:
    SearchResult:
      description: Matching functions, and for how many seconds the list holds.
      type: object
      required: [nfInstances]
      properties:
        validityPeriod: { type: integer }
        nfInstances:
          type: array
          items: { $ref: '#/components/schemas/NFProfile' }
    NFProfile:
      description: What the NRF tells others about a function.
      type: object
      required: [nfInstanceId, nfType, nfStatus]
      properties:
        nfInstanceId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        nfType: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/NFType' }
        nfStatus: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/NFStatus' }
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
          items: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/DefaultNotificationSubscription' }
        plmnList:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnId' }
        snpnList:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnIdNid' }
        udmInfo: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/UdmInfo' }
        udmInfoList:
          type: object
          minProperties: 1
          additionalProperties: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/UdmInfo' }
        nssaafInfo: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/NssaafInfo' }
    NFService:
      description: One API of a function, and where it listens.
      type: object
      required: [serviceInstanceId, serviceName, versions, scheme, nfServiceStatus]
      properties:
        serviceInstanceId: { type: string }
        serviceName: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/ServiceName' }
        versions:
          type: array
          minItems: 1
          items: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/NFServiceVersion' }
        scheme: { $ref: 'TS29571_CommonData.yaml#/components/schemas/UriScheme' }
        nfServiceStatus: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/NFServiceStatus' }
        fqdn: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Fqdn' }
        ipEndPoints:
          type: array
          minItems: 1
          items: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/IpEndPoint' }
        apiPrefix: { type: string }
        priority: { type: integer, minimum: 0, maximum: 65535 }
        capacity: { type: integer, minimum: 0, maximum: 65535 }
        defaultNotificationSubscriptions:
          type: array
          minItems: 1
          items: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/DefaultNotificationSubscription' }
    NoProfileMatchInfo:
      description: Why a search found nothing.
      type: object
      required: [reason]
      properties:
        reason: { $ref: '#/components/schemas/NoProfileMatchReason' }
        queryParamCombinationList:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/QueryParamCombination' }
    QueryParamCombination:
      description: Parameters that no function matches together.
      type: object
      required: [queryParams]
      properties:
        queryParams:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/QueryParameter' }
    QueryParameter:
      description: One parameter of a search.
      type: object
      required: [name, value]
      properties:
        name: { type: string }
        value: { type: string }
    NoProfileMatchReason:
      description: A reason for an empty result.
      anyOf:
        - type: string
          enum: [REQUESTER_PLMN_NOT_ALLOWED, TARGET_NF_SUSPENDED, TARGET_NF_UNDISCOVERABLE,
                 QUERY_PARAMS_COMBINATION_NO_MATCH, TARGET_NF_TYPE_NOT_SUPPORTED, UNSPECIFIED]
        - type: string
