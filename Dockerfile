FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md /src/
COPY bot /src/bot
COPY scheduler /src/scheduler
COPY storage /src/storage
RUN pip install --no-cache-dir --constraint /src/constraints.txt '/src[postgres]' \
    && useradd --uid 10001 postdate \
    && install -d -o postdate -m 700 /data

# The database is made here, and config.toml is read from here if there is one.
WORKDIR /data
VOLUME /data
USER postdate
ENTRYPOINT ["postdate"]
CMD ["run"]
