"""Clients of the security manager, written from the manual's page on the wire formats."""

import socket
import ssl
import struct

ADDRESS = ("127.0.0.1", 7326)


class Client:
    def __init__(self, bundle: str | None, authority: str, tls_1_2: bool = False) -> None:
        context = ssl.create_default_context(cafile=authority)
        if bundle:
            context.load_cert_chain(bundle)
        if tls_1_2:
            context.maximum_version = ssl.TLSVersion.TLSv1_2
        self.socket = context.wrap_socket(socket.create_connection(ADDRESS, timeout=60),
                                          server_hostname="localhost")
        self.incoming = self.socket.makefile("rb")

    def put(self, data: bytes) -> None:
        self.socket.sendall(data)

    def send(self, cdb: bytes) -> tuple[str, bytes]:
        """"good" or the sense code, and the data."""
        self.put(cdb)
        if len(header := self.incoming.read(4)) < 4:
            raise ConnectionResetError("the manager closed the connection")
        status, length = struct.unpack(">BxH", header)
        data = self.incoming.read(length)
        return f"{data[2]:02x}/{data[12]:02x}/{data[13]:02x}" if status else "good", data

    def wait_until_dropped(self) -> bytes:
        try:
            return self.incoming.read()
        except (ConnectionError, ssl.SSLError):
            return b""


def ask(bundle: str | None, authority: str, cdb: bytes, tls_1_2: bool = False) -> tuple[str, bytes]:
    try:
        return Client(bundle, authority, tls_1_2).send(cdb)
    except (ConnectionError, ssl.SSLError) as error:
        return "dropped", str(error).encode()


class Crowd:
    """Connections that say a little, or nothing, and stay."""

    def __init__(self, count: int, data: bytes = b"") -> None:
        self.sockets = [socket.create_connection(ADDRESS, timeout=60) for _ in range(count)]
        for one in self.sockets:
            try:
                one.sendall(data)
            except ConnectionError:
                pass

    def wait_until_dropped(self) -> None:
        for one in self.sockets:
            with one:
                try:
                    while one.recv(4096):
                        pass
                except ConnectionError:
                    pass


class Sinkhole:
    """A port that takes connections and never answers."""

    def __init__(self, port: int) -> None:
        self.socket = socket.create_server(("127.0.0.1", port))

    def close(self) -> None:
        self.socket.close()
