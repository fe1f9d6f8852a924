FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/seem && /opt/seem/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11-slim
COPY --from=build /opt/seem /opt/seem
ENV PATH=/opt/seem/bin:$PATH
RUN useradd --system --uid 10001 seem
USER 10001
EXPOSE 8000
ENTRYPOINT ["seem"]
