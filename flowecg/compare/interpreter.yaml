version: 1
description: The frame in which compare runs a node that interprets all the leads of a record
extends: ./method.yaml
nodes:
  ecg: {with: {channel: all}}
