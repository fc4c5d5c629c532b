# How much of a release the generator turns into code that works. See docs/generator.md.

.PHONY: measure measure-dozen

# The hardest APIs, which between them have every kind of parameter, body, reply and schema.
DOZEN := TS29502_Nsmf_PDUSession TS29518_Namf_Communication TS29512_Npcf_SMPolicyControl \
    TS29510_Nnrf_NFManagement TS29510_Nnrf_NFDiscovery TS29510_Nnrf_AccessToken \
    TS29503_Nudm_SDM TS29504_Nudr_DR TS29521_Nbsf_Management TS29531_Nnssf_NSSelection \
    TS29572_Nlmf_Location TS29598_Nudsf_DataRepository

# How many of their operations and callbacks have a part that the generator names as left out.
PARTIAL_IN_DOZEN := 8

RUN_MEASURE := cargo test --locked --test specs -- --ignored --nocapture measure::

measure: compiler tools ## Generate, compile and try all of Release 19; SPECS=, APIS= and SEED= choose
	MEASURE_SPECS="$(or $(SPECS),$(OFFICIAL)/rel19)" MEASURE_APIS="$(APIS)" \
	    MEASURE_NAME=$(if $(SPECS)$(APIS),chosen,whole) MEASURE_SEED=$(or $(SEED),0) $(RUN_MEASURE)

measure-dozen: compiler tools ## The same for our own awkward schemas, and for a dozen hard APIs
	MEASURE_NAME=awkward MEASURE_PARTIAL=0 MEASURE_SPECS=tests/specs/measure/awkward $(RUN_MEASURE)
ifeq ($(wildcard $(OFFICIAL)),)
	$(call skip,the measure of the generator,$(OFFICIAL))
else
	MEASURE_NAME=dozen MEASURE_PARTIAL=$(PARTIAL_IN_DOZEN) MEASURE_SPECS=$(OFFICIAL)/rel19 \
	    MEASURE_APIS="$(DOZEN)" $(RUN_MEASURE)
endif
