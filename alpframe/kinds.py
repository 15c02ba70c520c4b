"""The kinds of component, and the module in which each states its contract."""

from alpframe.registry import declare_kind

declare_kind("kernel", "alpframe.kernels.contract")
declare_kind("extender", "alpframe.extenders.contract")
declare_kind("embedder", "alpframe.embedders.contract")
declare_kind("dataset", "alpframe.data.contract")
declare_kind("distance", "alpframe.geometry.contract")
declare_kind("score", "alpframe.tasks.scores.contract")
declare_kind("smoother", "alpframe.extenders.smoothers.contract")
declare_kind("stop", "alpframe.extenders.stops.contract")
