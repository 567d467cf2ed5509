# Stratified folds of recordings. Test speakers are heard in training.
kind: kfold
folds: 5
