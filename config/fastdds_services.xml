<?xml version="1.0" encoding="UTF-8"?>
<!-- A service waits 3 s, and not 0.1 s, for Fast DDS to discover whoever called it. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <data_writer profile_name="service">
    <qos>
      <reliability>
        <kind>RELIABLE</kind>
        <max_blocking_time><sec>3</sec><nanosec>0</nanosec></max_blocking_time>
      </reliability>
    </qos>
  </data_writer>
</profiles>
