# @package _global_
# Which front end suits this corpus?
hydra:
  sweeper:
    params:
      frontend: default,whisper,pretrained,turkish,baoule,librosa
