"""relay COMMAND: relay one iSCSI connection from port 3270; run COMMAND before its first 87h."""

import socket
import subprocess
import sys
import threading


def pass_answers(target: socket.socket, initiator: socket.socket) -> None:
    while data := target.recv(65536):
        initiator.sendall(data)


def main(command: str) -> None:
    with socket.create_server(("127.0.0.1", 3270)) as server:
        print("listening", flush=True)
        initiator, _ = server.accept()
    target = socket.create_connection(("127.0.0.1", 3260))
    threading.Thread(target=pass_answers, args=(target, initiator), daemon=True).start()

    requests = initiator.makefile("rb")
    while header := requests.read(48):
        length = int.from_bytes(header[5:8], "big")
        if header[0] & 0x3F == 1 and header[32] == 0x87:
            subprocess.run(command, shell=True, check=True)
            command = "true"
            print("87h", flush=True)
        target.sendall(header + requests.read(length + -length % 4))


if __name__ == "__main__":
    main(sys.argv[1])
