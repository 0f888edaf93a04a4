# Build from the project's folder: docker build --file deploy/Dockerfile --tag reelcheck .
FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/reelcheck && /opt/reelcheck/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
RUN apt-get update && apt-get install --yes --no-install-recommends tesseract-ocr \
    $(printf 'tesseract-ocr-%s ' ara ben ell guj heb hin kan kor mal pan rus tam tel tha ukr vie) \
    && rm --recursive /var/lib/apt/lists/*
COPY --from=build /opt/reelcheck /opt/reelcheck
RUN useradd --create-home reelcheck && install --directory --owner reelcheck /data /models
USER reelcheck
ENV PATH=/opt/reelcheck/bin:$PATH REELCHECK_DATA=/data REELCHECK_CACHE=/models HF_HOME=/models/hub
VOLUME /data /models
EXPOSE 8000
ENTRYPOINT ["reelcheck"]
CMD ["serve", "--host", "0.0.0.0"]
