#!/bin/sh
# Stands in for OSDF's transfer plugin in HTCondor: it copies osdf:///PATH from this machine's PATH.
if [ "$1" = -classad ]; then
    printf 'PluginType = "FileTransfer"\nSupportedMethods = "osdf"\n'
else
    exec cp "${1#osdf://}" "$2"
fi
