summary: Body-focused repetitive behaviours of ten people, from a wrist IMU
holds: gestures
licence: MIT
credit: Searle, Spathis, Constantinides, Quercia and Mascolo (MobileHCI 2021), who labelled it from video
homepage: https://github.com/Bhorda/BFRBAnticipationDataset
example: hrlab train dataset=bfrb_anticipation experiment=bfrb
train_overrides: [experiment=bfrb, data.fold_by=subject_number]  # these folds do not depend on the seed
