openapi: 3.0.0
info:
  title: Common data types of northbound APIs
  version: 1.4.1
  description: TS 29.122 5.2.1, as far as the other files use it.
paths: {}
components:
  responses:
    '307': &redirect
      description: The request belongs at another URI.
      headers:
        Location: { required: true, schema: { type: string } }
    '308': *redirect
    '400': &problem
      description: The request failed.
      content:
        application/problem+json:
          schema: { $ref: '#/components/schemas/ProblemDetails' }
    '401': *problem
    '403': *problem
    '404': *problem
    '411': *problem
    '413': *problem
    '415': *problem
    '429': *problem
    '500': *problem
    '503': *problem
    default: { description: Any other failure. }
  schemas:
    DateTime: { type: string, format: date-time }
    Uri: { type: string }
    LocationArea5G:
      description: A position, given by shapes, addresses or network areas.
      type: object
      properties:
        nwAreaInfo: { $ref: 'TS29554_Npcf_BDTPolicyControl.yaml#/components/schemas/NetworkAreaInfo' }
        geographicAreas:
          type: array
          items: { $ref: 'TS29572_Nlmf_Location.yaml#/components/schemas/GeographicArea' }
        civicAddresses:
          type: array
          items: { $ref: 'TS29572_Nlmf_Location.yaml#/components/schemas/CivicAddress' }
    ProblemDetails:
      description: Why a request failed.
      type: object
      properties:
        type: { type: string }
        title: { type: string }
        status: { type: integer }
        detail: { type: string }
        instance: { type: string }
        cause: { type: string }
        invalidParams:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/InvalidParam' }
        supportedFeatures: { $ref: 'TS29571_CommonData.yaml#/components/schemas/SupportedFeatures' }
    InvalidParam:
      description: One faulty part of a request.
      type: object
      required: [param]
      properties:
        param: { type: string }
        reason: { type: string }
