# Any image with Python 3.11 or later, and its venv module, will do as a base.
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /source
COPY pyproject.toml constraints.txt LICENSE ./
COPY protocol protocol
COPY agents agents
COPY coordinator coordinator
COPY tieline tieline
# Every party runs this image, so the shipped studies stay out of it.
RUN mkdir configs && touch README.md \
    && python3 -m venv /opt/tieline \
    && /opt/tieline/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM ${BASE_IMAGE}
COPY --from=build /opt/tieline /opt/tieline
ENV PATH=/opt/tieline/bin:$PATH
USER 10001:10001
ENTRYPOINT ["tieline"]
