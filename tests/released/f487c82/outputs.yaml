# What this release's new kinds of run write. Programs rely on these, so never edit this file.
data=digits data.max_rows=300 data.pca=5 task.classify=true extender=nn:
  metrics: [fit_seconds, loocv_rmse_min, n_neighbors, predict_seconds, set_coverage, set_size,
    test_accuracy, test_log_loss]
  curves: [loocv_rmse]
  files: [config.yaml, confusion.csv, confusion.png, curve.png, metrics.json, model.npz, predictions.csv,
    reliability.png, run.json]
  columns: [row, target, prediction, probability_0, probability_1, probability_2, probability_3,
    probability_4, probability_5, probability_6, probability_7, probability_8, probability_9,
    label_set, novelty]
data=digits data.max_rows=120 data.pca=3 task.classify=true extender=cvlp task.figures=false:
  metrics: [cv_rmse, fit_seconds, loocv_rmse_min, mu, n_levels, predict_seconds, set_coverage,
    set_size, share_constant, share_kernel_ridge, share_linear, share_pyramid, share_rough,
    share_smooth, share_sparse, share_splines, sigma0, test_accuracy, test_log_loss, tree_share]
  curves: [loocv_rmse]
  files: [config.yaml, confusion.csv, metrics.json, model.npz, predictions.csv, run.json]
  columns: [row, target, prediction, probability_0, probability_1, probability_2, probability_3,
    probability_4, probability_5, probability_6, probability_7, probability_8, probability_9,
    label_set, novelty]
data=swiss_roll data.n_samples=120 extender=cvlp task.figures=false:
  metrics: [cv_rmse, fit_seconds, interval_coverage, interval_width, loocv_rmse_min, mu, n_levels,
    predict_seconds, share_constant, share_kernel_ridge, share_linear, share_pyramid, share_rough,
    share_smooth, share_sparse, share_splines, sigma0, test_mae, test_r2, test_rmse]
  curves: [loocv_rmse]
  files: [config.yaml, metrics.json, model.npz, predictions.csv, run.json]
  columns: [row, target, prediction, lower, upper, novelty]
task=embed data=simulated_cells data.n_samples=200 data.log_counts=true data.top_genes=50 data.pca=10 task.figures=false:
  metrics: [embedder_sigma, extender_n_neighbors, fit_seconds, held_out_accuracy, loocv_rmse_min,
    n_components, n_neighbors]
  curves: [loocv_rmse]
  files: [config.yaml, embedding.csv, metrics.json, model.npz, run.json]
  columns: [cell, coordinate_1, coordinate_2, coordinate_3, coordinate_4, coordinate_5, coordinate_6,
    coordinate_7, coordinate_8, coordinate_9, coordinate_10]
