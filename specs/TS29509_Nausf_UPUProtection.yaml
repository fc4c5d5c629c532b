openapi: 3.0.0
info:
  title: Nausf_UPUProtection
  version: 1.4.0
  description: Integrity for UE parameters updates (TS 29.509 6.3).
servers:
  - url: '{apiRoot}/nausf-upuprotection/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: [nausf-upuprotection]
paths:
  /{supi}/ue-upu:
    post:
      summary: Computes the MAC of an update (5.4.2.2).
      parameters:
        - name: supi
          in: path
          required: true
          schema: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Supi' }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/UpuInfo' }
      responses:
        '200':
          description: The MAC and its counter.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/UpuSecurityInfo' }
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
          scopes: { nausf-upuprotection: Every operation of this API. }
  schemas:
    UpuInfo:
      description: What is to be protected (6.3.6.2.2).
      type: object
      required: [upuDataList, upuAckInd]
      properties:
        upuDataList:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/UpuData' }
        upuHeader: { $ref: '#/components/schemas/UpuHeader' }
        upuAckInd: { $ref: '#/components/schemas/UpuAckInd' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
        upuTransparentInfo: { $ref: '#/components/schemas/UpuTransparentInfo' }
    UpuSecurityInfo:
      description: The protection, and the MAC that an acknowledgement must carry (6.3.6.2.3).
      type: object
      required: [upuMacIausf, counterUpu]
      properties:
        upuMacIausf: { $ref: '#/components/schemas/UpuMac' }
        counterUpu: { $ref: '#/components/schemas/CounterUpu' }
        upuXmacIue: { $ref: '#/components/schemas/UpuMac' }
    UpuData:
      description: Parameters for the UE (6.3.6.2.4).
      type: object
      properties:
        secPacket: { $ref: 'TS29509_Nausf_SoRProtection.yaml#/components/schemas/SecuredPacket' }
        defaultConfNssai:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Snssai' }
        routingId: { type: string, pattern: '^[0-9]{1,4}$' }
        drei: { type: boolean }
        dreiEps: { type: boolean }
        aol: { type: boolean }
        disasterCondPlmnIds:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnId' }
    UpuMac: { type: string, pattern: '^[A-Fa-f0-9]{32}$' }
    CounterUpu: { type: string, pattern: '^[A-Fa-f0-9]{4}$' }
    UpuAckInd: { type: boolean }
    UpuHeader: { type: string, pattern: '^[A-Fa-f0-9]{2}$' }
    UpuTransparentInfo: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Bytes' }
