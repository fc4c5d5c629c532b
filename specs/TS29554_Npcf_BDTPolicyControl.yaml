openapi: 3.0.0
info:
  title: Npcf_BDTPolicyControl
  version: 1.4.0
  description: The one type of TS 29.554 that a UAV's location needs.
paths: {}
components:
  schemas:
    NetworkAreaInfo:
      description: Cells, access nodes and tracking areas.
      type: object
      properties:
        ecgis:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Ecgi' }
        ncgis:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Ncgi' }
        gRanNodeIds:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/GlobalRanNodeId' }
        tais:
          type: array
          minItems: 1
          items: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Tai' }
