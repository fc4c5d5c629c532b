openapi: 3.0.0
info:
  title: Common data types of northbound APIs
  version: 1.2.1
  description: TS 29.122 5.2.1, as far as the other files use it.
paths: {}
components:
  schemas:
    DateTime: { type: string, format: date-time }
    LocationArea5G:
      description: A position, given by network areas.
      type: object
      properties:
        nwAreaInfo: { $ref: 'TS29554_Npcf_BDTPolicyControl.yaml#/components/schemas/NetworkAreaInfo' }
    ProblemDetails:
      description: Why a request failed.
      type: object
      properties:
        title: { type: string }
        status: { type: integer }
        detail: { type: string }
        cause: { type: string }
