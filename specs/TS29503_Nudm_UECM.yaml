openapi: 3.0.0
info:
  title: Nudm_UECM
  version: 1.4.1
  description: How an NSSAAF learns which AMF serves a UE (TS 29.503 6.2).
servers:
  - url: '{apiRoot}/nudm-uecm/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: [nudm-uecm]
paths:
  /{ueId}/registrations/amf-3gpp-access:
    get:
      summary: Names the AMF for 3GPP access.
      parameters:
        - name: ueId
          in: path
          required: true
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/VarUeId' }
        - name: supported-features
          in: query
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
      responses:
        '200':
          description: The registration.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Amf3GppAccessRegistration' }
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
  /{ueId}/registrations/amf-non-3gpp-access:
    get:
      summary: Names the AMF for other access.
      parameters:
        - name: ueId
          in: path
          required: true
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/VarUeId' }
        - name: supported-features
          in: query
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
      responses:
        '200':
          description: The registration.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/AmfNon3GppAccessRegistration' }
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
components:
  securitySchemes:
    oAuth2ClientCredentials:
      type: oauth2
      flows:
        clientCredentials:
          tokenUrl: '{nrfApiRoot}/oauth2/token'
          scopes: { nudm-uecm: Every operation of this API. }
  schemas:
    Amf3GppAccessRegistration:
      description: The AMF that serves a UE over 3GPP access.
      type: object
      required: [amfInstanceId, deregCallbackUri, guami, ratType]
      properties:
        amfInstanceId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        purgeFlag: { type: boolean }
        deregCallbackUri: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uri' }
        guami: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Guami' }
        ratType: { type: string }
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
    AmfNon3GppAccessRegistration:
      description: The AMF that serves a UE over other access.
      type: object
      required: [amfInstanceId, imsVoPs, deregCallbackUri, guami, ratType]
      properties:
        amfInstanceId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        purgeFlag: { type: boolean }
        imsVoPs: { type: string }
        deregCallbackUri: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uri' }
        guami: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Guami' }
        ratType: { type: string }
        supi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
    DataRestorationNotification:
      description: Which subscribers' data a UDM may have lost, and since when.
      type: object
      properties:
        lastReplicationTime: { $ref: 'TS29571_CommonData.yaml#/components/schemas/DateTime' }
        recoveryTime: { $ref: 'TS29571_CommonData.yaml#/components/schemas/DateTime' }
        plmnId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnId' }
        supiRanges:
          type: array
          minItems: 1
          items: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/SupiRange' }
        gpsiRanges:
          type: array
          minItems: 1
          items: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/IdentityRange' }
        resetIds:
          type: array
          minItems: 1
          items: { type: string }
        sNssaiList:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Snssai' }
        dnnList:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Dnn' }
        udmGroupId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfGroupId' }
        rediscoveryInd: { type: boolean, default: false }
        noResynchronizationRequired: { type: boolean, default: false }
        resynchronizationTime: { $ref: 'TS29571_CommonData.yaml#/components/schemas/DateTime' }
        dataToResync:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/UdmDataToResynchronize' }
        anyUeInd: { type: boolean, default: false }
        ausfRediscoveryInd: { type: boolean, default: false }
    UdmDataToResynchronize:
      description: A kind of data that consumers are to give the UDM again.
      anyOf:
        - type: string
          enum: [UDM_UECM_REGISTRATION, UDM_SDM_SUBSCRIBE, UDM_EE_SUBSCRIBE]
        - type: string
