# docker build --target static   -t sbtd .    pure Go, one file on scratch
# docker build --target openblas -t sbtd .    OpenBLAS and HDF5 on Debian (the default)
# docker run --rm -i sbtd cond - < examples/real-sugar-cp3.json
#
# The build does not see .git: --build-arg VERSION=v1.2.3 sets the version.

FROM golang:1.26-bookworm AS source
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .

FROM source AS build-static
ARG VERSION
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.version=${VERSION}" -o /out/sbtd ./cmd/sbtd \
 && go run ./internal/app/release licences /out/doc ./cmd/sbtd

FROM source AS build-openblas
RUN apt-get update \
 && apt-get install -y --no-install-recommends libopenblas-dev liblapacke-dev libhdf5-dev pkg-config
ARG VERSION
RUN CGO_ENABLED=1 go build -tags openblas,hdf5 -trimpath -ldflags "-s -w -X main.version=${VERSION}" -o /out/sbtd ./cmd/sbtd \
 && go run ./internal/app/release licences /out/doc ./cmd/sbtd openblas,hdf5

FROM scratch AS static
COPY --from=build-static /out/sbtd /sbtd
COPY --from=build-static /out/doc /
USER 65534:65534
WORKDIR /data
ENTRYPOINT ["/sbtd"]

FROM debian:bookworm-slim AS openblas
RUN apt-get update \
 && apt-get install -y --no-install-recommends libopenblas0-pthread liblapacke libhdf5-103-1 \
 && rm -rf /var/lib/apt/lists/*
COPY --from=build-openblas /out/sbtd /usr/local/bin/sbtd
COPY --from=build-openblas /out/doc /usr/share/doc/sbtd
USER 65534:65534
WORKDIR /data
ENTRYPOINT ["sbtd"]
