# Any image with Python 3.11 or later, and its venv module, will do as a base.
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE}
COPY . /source
# Every party runs this image, so .dockerignore keeps the shipped studies out of it.
RUN mkdir /source/configs && touch /source/README.md \
    && python3 -m venv /opt/tieline \
    && /opt/tieline/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source
ENV PATH=/opt/tieline/bin:$PATH
USER 10001:10001
ENTRYPOINT ["tieline"]
