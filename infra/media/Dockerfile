# The media function with HyperFrames. docs/media.md says how to build and deploy it.

FROM node:22-bookworm-slim AS tools
RUN apt-get update && apt-get install --yes --no-install-recommends ca-certificates unzip
COPY infra/media /src
COPY dist/drain.zip dist/ffmpeg.zip /src/
# Lambda runs the image as a user who owns none of it.
RUN /src/install.sh /opt/hyperframes \
    && unzip -q /src/ffmpeg.zip -d /opt \
    && unzip -q /src/drain.zip -d /opt/zap \
    && chmod -R a+rX /opt

FROM debian:bookworm-slim
COPY --from=tools /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=tools /opt/bin /opt/bin
COPY --from=tools /opt/hyperframes /opt/hyperframes
COPY --from=tools /opt/zap /opt/zap
ENV ZAP_FFMPEG=/opt/bin/ffmpeg ZAP_HYPERFRAMES=/opt/hyperframes/hyperframes
# A library that is missing fails the build here, rather than every stitch.
RUN "$ZAP_FFMPEG" -version && "$ZAP_HYPERFRAMES" --version && /opt/hyperframes/chromium --version
USER nobody
ENTRYPOINT ["/opt/zap/bootstrap"]
