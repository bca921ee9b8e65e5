# Each target sets up what it needs in .venv. PYTHON picks the interpreter, and ARGS goes to pytest.
RECENT = -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$python $(RECENT) && echo $$python && break; done)
RUN = .venv/bin/python -m
ONE_THREAD = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PYTEST = $(ONE_THREAD) $(RUN) pytest --numprocesses auto --maxprocesses 8 --dist loadfile
COMPILED = setup.py pyproject.toml \
	$(shell find csrc/include csrc/src csrc/host -name '*.[ch]') \
	$(wildcard mvcp/_core/*.pyx mvcp/_core/*.px[di])

.PHONY: demo test test-slow bench accuracy lint stm32 clean
.NOTPARALLEL:

demo: .venv/has-mvcp
	$(RUN) mvcp simulate corners -o demo/log
	$(RUN) mvcp locate demo/log -o demo/tracks.csv --report demo/report.html
	$(RUN) mvcp evaluate demo/tracks.csv demo/log/truth.csv
	@echo "Open demo/report.html in a browser."

test: .venv/has-test
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/has-test
	$(PYTEST) -m slow $(ARGS)

bench: .venv/has-bench
	$(ONE_THREAD) $(RUN) pytest bench --benchmark-autosave \
		$(if $(wildcard .benchmarks/*/*.json),--benchmark-compare) \
		--benchmark-columns=min,median,rounds --benchmark-sort=name $(ARGS)

accuracy: .venv/has-bench
	$(ONE_THREAD) $(RUN) bench.accuracy $(ARGS)

lint: .venv/has-dev
	PATH="$(CURDIR)/.venv/bin:$$PATH" bash .ci/lint

stm32:
	$(MAKE) -C csrc/stm32

clean:
	rm -rf .venv build dist wheelhouse demo stm32 mvcp.egg-info mvcp/_core/*.so

.venv/created:
	@"$(PYTHON)" $(RECENT) || { echo "mvcp needs Python 3.11 or later: set PYTHON=..."; exit 1; }
	"$(PYTHON)" -m venv .venv
	@touch $@

# Installing compiles the C and Cython in place. The extras bench and dev include test.
.venv/has-mvcp: $(COMPILED) .venv/created
	$(RUN) pip install --quiet --no-compile --editable .
	@touch $@

.venv/has-test .venv/has-bench .venv/has-dev: .venv/has-%: $(COMPILED) .venv/created
	$(RUN) pip install --quiet --no-compile --editable ".[$*]"
	@touch $@ .venv/has-test .venv/has-mvcp
