FROM python:3.12-slim

ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PYTHONUNBUFFERED=1

# The pins first, so that a change of code does not install them again.
COPY requirements/run.txt /tmp/run.txt
RUN pip install --requirement /tmp/run.txt
COPY . /tmp/netspectra
RUN pip install --no-deps /tmp/netspectra && rm -r /tmp/netspectra

RUN useradd --create-home --uid 10001 netspectra && install -d -o netspectra -m 700 /data
USER 10001
WORKDIR /home/netspectra

# Beyond loopback, so `serve` asks for NETSPECTRA_TOKENS.
ENV NETSPECTRA_HOST=0.0.0.0 NETSPECTRA_DATA_DIR=/data
EXPOSE 8000
CMD ["netspectra", "serve"]
