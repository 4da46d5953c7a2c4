# One image for every service: docker build -f docker/Dockerfile -t tradex:dev .

# Any Debian or Ubuntu image with Python 3.11 or later and its venv module.
ARG BASE=python:3.11-slim-bookworm
# The same Python. If it has a C compiler and Python's headers, the build needs no apt.
ARG BUILD_BASE=${BASE}

FROM ${BUILD_BASE} AS tools
ARG DEBIAN_FRONTEND=noninteractive
# The versions are those of the base image's release, whichever that is.
# hadolint ignore=DL3008
RUN set --; \
    command -v gcc >/dev/null || set -- gcc libc6-dev; \
    [ -f "$(python3 -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" ] || set -- "$@" python3-dev; \
    if [ $# -gt 0 ]; then \
        apt-get update && apt-get install -y --no-install-recommends "$@" && rm -rf /var/lib/apt/lists/*; \
    fi

# PIP_NO_INDEX=1 takes every package from docker/wheels.
ARG PIP_NO_INDEX=0
ARG PIP_INDEX_URL
ENV PIP_FIND_LINKS=/wheels PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_NO_CACHE_DIR=1 PATH=/opt/build/bin:$PATH
WORKDIR /source
COPY docker/wheels /wheels
COPY requirements.txt requirements-dev.txt ./
# The constraints file has the versions.
# hadolint ignore=DL3013
RUN python3 -m venv --without-pip /opt/tradex \
    && python3 -m venv /opt/build \
    && pip install --constraint requirements-dev.txt Cython setuptools \
    && pip --python /opt/tradex/bin/python install --requirement requirements.txt

FROM tools AS build
COPY LICENSE MANIFEST.in README.md pyproject.toml setup.py ./
COPY tools tools
COPY libs libs
COPY services services
RUN pip wheel --no-build-isolation --no-deps --wheel-dir dist . \
    && pip --python /opt/tradex/bin/python install --no-deps dist/*.whl

FROM ${BASE}
LABEL org.opencontainers.image.title="TradeX" org.opencontainers.image.licenses="MIT"
RUN echo 'tradex:x:10001:10001::/data:/usr/sbin/nologin' >> /etc/passwd \
    && echo 'tradex:x:10001:' >> /etc/group \
    && install -d -o 10001 -g 10001 -m 0700 /data
COPY --from=build /opt/tradex /opt/tradex
COPY docker/probe /opt/tradex/bin/
ENV PATH=/opt/tradex/bin:$PATH \
    OPENBLAS_NUM_THREADS=1 \
    PYTHONUNBUFFERED=1 \
    TRADEX_DATA=/data \
    TRADEX_HOST=::
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["tradex"]
CMD ["up"]
