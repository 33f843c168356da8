"""An EIT breath

Three steps turn the voltages of 16 electrodes into images, find the breaths, and show where the air
goes.
"""

import vagus
from vagus_simulate.cohorts import simulate

simulate("bracets", "simulated", subjects=6)
reader = vagus.make_step("bracets", path="simulated")
voltages = reader.load(reader.cohort().entries[0])

images = vagus.apply("greit,eit-breaths", voltages)
print(vagus.apply("ventilation", images).T.head(6).round(2))

figure = next(drawn for declared, drawn in vagus.figures(images) if declared.name == "tidal-image")
