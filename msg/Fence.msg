# A word on the line between the sender and one run of one peer. See docs/safety.md.

uint8 PROPOSE=0
uint8 ACCEPT=1
uint8 REFUSE=2
uint8 REQUEST=3

uint8 kind
uint32 peer
uint32 peer_boot
uint32 number    # of the proposal
float64 angle    # rad; the proposer keeps to x cos(angle) + y sin(angle) <= offset
float64 offset   # m
