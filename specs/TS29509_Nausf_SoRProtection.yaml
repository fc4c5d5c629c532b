openapi: 3.0.0
info:
  title: Nausf_SoRProtection
  version: 1.4.0
  description: Integrity for steering of roaming (TS 29.509 6.2).
servers:
  - url: '{apiRoot}/nausf-sorprotection/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: [nausf-sorprotection]
paths:
  /{supi}/ue-sor:
    post:
      summary: Computes the MAC of steering information (5.3.2.2).
      parameters:
        - name: supi
          in: path
          required: true
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/SorInfo' }
      responses:
        '200':
          description: The MAC and its counter.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/SorSecurityInfo' }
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
components:
  securitySchemes:
    oAuth2ClientCredentials:
      type: oauth2
      flows:
        clientCredentials:
          tokenUrl: '{nrfApiRoot}/oauth2/token'
          scopes: { nausf-sorprotection: Every operation of this API. }
  schemas:
    SorInfo:
      description: What is to be protected (6.2.6.2.2).
      type: object
      required: [ackInd]
      properties:
        steeringContainer: { $ref: '#/components/schemas/SteeringContainer' }
        ackInd: { $ref: '#/components/schemas/AckInd' }
        sorHeader: { $ref: '#/components/schemas/SorHeader' }
        sorTransparentInfo: { $ref: '#/components/schemas/SorTransparentInfo' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
    SorSecurityInfo:
      description: The protection, and the MAC that an acknowledgement must carry (6.2.6.2.3).
      type: object
      required: [sorMacIausf, counterSor]
      properties:
        sorMacIausf: { $ref: '#/components/schemas/SorMac' }
        counterSor: { $ref: '#/components/schemas/CounterSor' }
        sorXmacIue: { $ref: '#/components/schemas/SorMac' }
    SteeringInfo:
      description: One preferred network (6.2.6.2.4).
      type: object
      required: [plmnId]
      properties:
        plmnId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnId' }
        accessTechList:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/AccessTech' }
    SteeringContainer:
      description: Networks by falling priority, or a packet for the USIM (6.2.6.2.5).
      oneOf:
        - type: array
          minItems: 1
          items: { $ref: '#/components/schemas/SteeringInfo' }
        - { $ref: '#/components/schemas/SecuredPacket' }
    AccessTech:
      description: A radio technology.
      anyOf:
        - type: string
          enum: [NR, EUTRAN_IN_WBS1_MODE_AND_NBS1_MODE, EUTRAN_IN_NBS1_MODE_ONLY,
                 EUTRAN_IN_WBS1_MODE_ONLY, UTRAN, GSM_AND_ECGSM_IoT, GSM_WITHOUT_ECGSM_IoT,
                 ECGSM_IoT_ONLY, CDMA_1xRTT, CDMA_HRPD, GSM_COMPACT, SATELLITE_NG_RAN,
                 SATELLITE_EUTRAN_IN_NBS1_MODE, SATELLITE_EUTRAN_IN_WBS1_MODE]
        - type: string
    SorMac: { type: string, pattern: '^[A-Fa-f0-9]{32}$' }
    CounterSor: { type: string, pattern: '^[A-Fa-f0-9]{4}$' }
    AckInd: { type: boolean }
    SecuredPacket: { type: string, format: byte }
    SorHeader: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Bytes' }
    SorTransparentInfo: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Bytes' }
