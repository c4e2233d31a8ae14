FROM python:3.11-slim

# For titles in /calendar: other scripts, emoji, and writing from right to left.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        fonts-noto-core fonts-noto-cjk fonts-noto-color-emoji libfribidi0 \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md /src/
COPY bot /src/bot
COPY scheduler /src/scheduler
COPY storage /src/storage
RUN pip install --no-cache-dir --constraint /src/constraints.txt '/src[postgres]' \
    && useradd --uid 10001 postdate \
    && install -d -o postdate -m 700 /data

# The bot cannot write to its install, so the catalogues are compiled for it here.
RUN python -c 'from scheduler.i18n import catalogues as c; list(map(c.load, c.available()))'

# The database is made here, and config.toml is read from here if there is one.
WORKDIR /data
VOLUME /data
USER postdate
ENTRYPOINT ["postdate"]
CMD ["run"]
