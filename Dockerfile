FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/echolens && /opt/echolens/bin/pip install --no-cache-dir .

FROM python:3.11-slim
COPY --from=build /opt/echolens /opt/echolens
RUN useradd --create-home --uid 10001 echolens
ENV PATH=/opt/echolens/bin:$PATH
USER 10001
WORKDIR /home/echolens
EXPOSE 5006
HEALTHCHECK --interval=30s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:5006/health')"]
ENTRYPOINT ["echolens"]
CMD ["serve", "--address", "0.0.0.0", "--no-browser"]
