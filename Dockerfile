ARG BUILDER_IMAGE=golang:1.26

# Go cross-compiles, so no other platform needs an emulator.
FROM --platform=${BUILDPLATFORM} ${BUILDER_IMAGE} AS build
ARG GOPROXY
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
# Left empty, the version is the one in the VERSION file.
ARG VERSION
ARG REVISION
ARG TARGETARCH
RUN CGO_ENABLED=0 GOARCH=${TARGETARCH} go build -trimpath -o /quickbi_exporter \
    -ldflags "-s -w -X github.com/prometheus/common/version.Version=${VERSION} -X github.com/prometheus/common/version.Revision=${REVISION}" .
WORKDIR /empty/quickbi_exporter

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/ca-certificates.crt
COPY --from=build /quickbi_exporter /bin/quickbi_exporter
COPY --from=build --chown=65534:65534 /empty/ /var/lib/
VOLUME /var/lib/quickbi_exporter
# The default --config.file is config.yml in this directory.
WORKDIR /etc/quickbi_exporter
USER 65534:65534
EXPOSE 19520
ENTRYPOINT ["/bin/quickbi_exporter"]
# Any argument replaces this one.
CMD ["--storage.path=/var/lib/quickbi_exporter"]
